package android.text;

import android.os.Parcel;
import android.os.Parcelable;

/** What generated code uses for AIDL's CharSequence. */
public class TextUtils {
    public static final Parcelable.Creator<CharSequence> CHAR_SEQUENCE_CREATOR =
            new Parcelable.Creator<>() {
                @Override
                public CharSequence createFromParcel(Parcel source) {
                    return source.readCharSequence();
                }

                @Override
                public CharSequence[] newArray(int size) {
                    return new CharSequence[size];
                }
            };

    private TextUtils() {}

    public static void writeToParcel(CharSequence text, Parcel dest, int flags) {
        dest.writeCharSequence(text);
    }
}
