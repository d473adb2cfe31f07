package check;

import check.Point;
import check.Track;

/** Each method returns its `in` argument, copies it to its `out`, and reverses its `inout`. */
interface ITypes {
    boolean echoBoolean(boolean value);
    byte echoByte(byte value);
    char echoChar(char value);
    int echoInt(int value);
    long echoLong(long value);
    float echoFloat(float value);
    double echoDouble(double value);
    String echoString(String value);
    CharSequence echoText(in CharSequence value);
    IBinder echoBinder(IBinder value);

    boolean[] booleans(in boolean[] values, out boolean[] copy, inout boolean[] turned);
    byte[] bytes(in byte[] values, out byte[] copy, inout byte[] turned);
    char[] chars(in char[] values, out char[] copy, inout char[] turned);
    int[] ints(in int[] values, out int[] copy, inout int[] turned);
    long[] longs(in long[] values, out long[] copy, inout long[] turned);
    float[] floats(in float[] values, out float[] copy, inout float[] turned);
    double[] doubles(in double[] values, out double[] copy, inout double[] turned);
    String[] strings(in String[] values, out String[] copy, inout String[] turned);
    Point[] points(in Point[] values, out Point[] copy, inout Point[] turned);

    List<String> stringList(in List<String> values, out List<String> copy, inout List<String> turned);
    List<IBinder> binderList(in List<IBinder> values, out List<IBinder> copy,
            inout List<IBinder> turned);
    List<Point> pointList(in List<Point> values, out List<Point> copy, inout List<Point> turned);
    List list(in List values, out List copy, inout List turned);

    // Android 10's aidl generates faulty code for these two types as `out` or `inout`.
    Map map(in Map values);
    IBinder[] binders(in IBinder[] values);

    Track track(in Track value, out Track copy);
}
