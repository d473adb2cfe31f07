package android.os;

/** A value that writes itself to a parcel. Its class has a static {@link Creator}, CREATOR. */
public interface Parcelable {
    /** The value is a method's result, and may release what it holds once it is written. */
    int PARCELABLE_WRITE_RETURN_VALUE = 1;

    int PARCELABLE_STABILITY_LOCAL = 0;
    int PARCELABLE_STABILITY_VINTF = 1;

    /** The bit of {@link #describeContents} for a value that holds a descriptor. */
    int CONTENTS_FILE_DESCRIPTOR = 1;

    interface Creator<T> {
        T createFromParcel(Parcel source);

        T[] newArray(int size);
    }

    interface ClassLoaderCreator<T> extends Creator<T> {
        T createFromParcel(Parcel source, ClassLoader loader);
    }

    int describeContents();

    void writeToParcel(Parcel dest, int flags);

    default int getStability() {
        return PARCELABLE_STABILITY_LOCAL;
    }
}
