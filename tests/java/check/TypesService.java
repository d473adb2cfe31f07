package check;

import android.os.IBinder;
import java.lang.reflect.Array;
import java.util.Collections;
import java.util.List;
import java.util.Map;

@SuppressWarnings({"rawtypes", "unchecked"})
final class TypesService extends ITypes.Stub {
    private static <T> T array(T values, T copy, T turned) {
        if (values != null) {
            System.arraycopy(values, 0, copy, 0, Array.getLength(values));
        }
        for (int low = 0, high = Array.getLength(turned) - 1; low < high; low++, high--) {
            Object first = Array.get(turned, low);
            Array.set(turned, low, Array.get(turned, high));
            Array.set(turned, high, first);
        }
        return values;
    }

    @Override
    public boolean echoBoolean(boolean value) {
        return value;
    }

    @Override
    public byte echoByte(byte value) {
        return value;
    }

    @Override
    public char echoChar(char value) {
        return value;
    }

    @Override
    public int echoInt(int value) {
        return value;
    }

    @Override
    public long echoLong(long value) {
        return value;
    }

    @Override
    public float echoFloat(float value) {
        return value;
    }

    @Override
    public double echoDouble(double value) {
        return value;
    }

    @Override
    public String echoString(String value) {
        return value;
    }

    @Override
    public CharSequence echoText(CharSequence value) {
        return value;
    }

    @Override
    public IBinder echoBinder(IBinder value) {
        return value;
    }

    @Override
    public boolean[] booleans(boolean[] values, boolean[] copy, boolean[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public byte[] bytes(byte[] values, byte[] copy, byte[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public char[] chars(char[] values, char[] copy, char[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public int[] ints(int[] values, int[] copy, int[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public long[] longs(long[] values, long[] copy, long[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public float[] floats(float[] values, float[] copy, float[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public double[] doubles(double[] values, double[] copy, double[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public String[] strings(String[] values, String[] copy, String[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public IBinder[] binders(IBinder[] values) {
        return values;
    }

    @Override
    public Point[] points(Point[] values, Point[] copy, Point[] turned) {
        return array(values, copy, turned);
    }

    @Override
    public List<String> stringList(List<String> values, List<String> copy, List<String> turned) {
        return list(values, copy, turned);
    }

    @Override
    public List<IBinder> binderList(
            List<IBinder> values, List<IBinder> copy, List<IBinder> turned) {
        return list(values, copy, turned);
    }

    @Override
    public List<Point> pointList(List<Point> values, List<Point> copy, List<Point> turned) {
        return list(values, copy, turned);
    }

    @Override
    public List list(List values, List copy, List turned) {
        if (values != null) {
            copy.addAll(values);
        }
        Collections.reverse(turned);
        return values;
    }

    @Override
    public Map map(Map values) {
        return values;
    }

    @Override
    public Track track(Track value, Track copy) {
        copy.title = value == null ? "nothing" : value.title;
        return value;
    }
}
