package check;

parcelable Point;
