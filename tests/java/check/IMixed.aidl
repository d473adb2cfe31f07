package check;

import check.ICallback;
import check.Track;

/** Served and called both by Mixed.java and by ../peer.c. */
interface IMixed {
    String describe(boolean z, byte b, char c, long j, float f, double d, in byte[] bytes,
            in List<String> words, in Track track, int last);
    void print(in ParcelFileDescriptor file, String line);
    int callBack(ICallback callback, int question);
    void fail(int code, String message);
}
