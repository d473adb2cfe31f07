package check;

import check.Point;

parcelable Track {
    String title;
    long[] marks;
    int rating = 3;
    Point start;
    List<String> tags;
}
