package check;

import static check.Check.equal;
import static check.Check.same;

import android.os.Binder;
import android.os.BinderProxy;
import android.os.IBinder;
import android.os.Parcelable;
import android.os.RemoteException;
import android.os.ServiceManager;
import java.lang.reflect.Array;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** Each of AIDL's types goes to another process and back. */
final class Types {
    private static final ITypes SERVICE =
            ITypes.Stub.asInterface(ServiceManager.waitForService("types"));

    interface Method<T> {
        T call(T values, T copy, T turned) throws RemoteException;
    }

    static void primitives() throws RemoteException {
        equal(BinderProxy.class, SERVICE.asBinder().getClass());
        equal(true, SERVICE.echoBoolean(true));
        equal(false, SERVICE.echoBoolean(false));
        equal(Byte.MIN_VALUE, SERVICE.echoByte(Byte.MIN_VALUE));
        equal('\uffff', SERVICE.echoChar('\uffff'));
        equal(Integer.MIN_VALUE, SERVICE.echoInt(Integer.MIN_VALUE));
        equal(Long.MIN_VALUE + 1, SERVICE.echoLong(Long.MIN_VALUE + 1));
        equal(-0.0f, SERVICE.echoFloat(-0.0f));
        equal(Float.NaN, SERVICE.echoFloat(Float.NaN));
        equal(Double.MIN_VALUE, SERVICE.echoDouble(Double.MIN_VALUE));
    }

    static void strings() throws RemoteException {
        for (String text : new String[] {null, "", "a", "ab", "𝄞😀é", "a\0b", "😀".repeat(50000)}) {
            equal(text, SERVICE.echoString(text));
            equal(text, SERVICE.echoText(text == null ? null : new StringBuilder(text)));
        }
        equal("\udc00 alone \ud800", SERVICE.echoString("\udc00 alone \ud800"));
    }

    /** The first of the three items differs from the last. */
    @SuppressWarnings("unchecked")
    private static <T> void array(Method<T> method, T values) throws RemoteException {
        Class<?> item = values.getClass().getComponentType();
        T copy = (T) Array.newInstance(item, 3);
        T turned = (T) Array.newInstance(item, 3);
        T empty = (T) Array.newInstance(item, 0);
        System.arraycopy(values, 0, turned, 0, 3);

        equal(values, method.call(values, copy, turned));
        equal(values, copy);
        for (int i = 0; i < 3; i++) {
            equal(Array.get(values, i), Array.get(turned, 2 - i));
        }
        equal(empty, method.call(empty, empty, empty));
        equal(null, method.call(null, empty, empty));
    }

    static void arrays() throws RemoteException {
        array(SERVICE::booleans, new boolean[] {true, true, false});
        array(SERVICE::bytes, new byte[] {-128, 0, 127});
        array(SERVICE::chars, new char[] {'a', 0, '\uffff'});
        array(SERVICE::ints, new int[] {Integer.MIN_VALUE, 0, 5});
        array(SERVICE::longs, new long[] {Long.MAX_VALUE, 0, -1});
        array(SERVICE::floats, new float[] {1.5f, Float.NaN, -0.0f});
        array(SERVICE::doubles, new double[] {Math.PI, 0, Double.NEGATIVE_INFINITY});
        array(SERVICE::strings, new String[] {"😀", null, ""});
        array(SERVICE::points, new Point[] {new Point(1, 2), null, new Point(3, 4)});

        IBinder[] binders = {new Binder(), null, SERVICE.asBinder()};
        equal(binders, SERVICE.binders(binders));
    }

    private static <T> void list(Method<List<T>> method, List<T> values) throws RemoteException {
        List<T> copy = new ArrayList<>();
        List<T> turned = new ArrayList<>(values);

        equal(values, method.call(values, copy, turned));
        equal(values, copy);
        Collections.reverse(turned);
        equal(values, turned);
        equal(null, method.call(null, copy, turned));
        equal(List.of(), copy);
    }

    static void lists() throws RemoteException {
        list(SERVICE::stringList, Arrays.asList("😀", null, ""));
        list(SERVICE::binderList, Arrays.asList(new Binder(), null, SERVICE.asBinder()));
        list(SERVICE::pointList, Arrays.asList(new Point(1, 2), null, new Point(3, 4)));
    }

    static void untyped() throws RemoteException {
        Object[] values = {null, "😀", 1, (short) -2, 3L, 4f, 5d, true, (byte) -6, 'c', new Binder(),
                new Point(7, 8), List.of(1, List.of("deep")), Map.of("key", new Point(9, 10)),
                new byte[] {1}, new int[] {2}, new long[] {3}, new boolean[] {true},
                new double[] {4}, new char[] {'5'}, new float[] {6}, new String[] {"7"},
                new CharSequence[] {"8"}, new Parcelable[] {new Point(1, 2), null},
                new Object[] {1, "two"}};
        List<Object> copy = new ArrayList<>();
        List<Object> turned = new ArrayList<>(List.of(1, "two"));
        equal(values, SERVICE.list(Arrays.asList(values), copy, turned).toArray());
        equal(values, copy.toArray());
        // Android's readList() adds to the list, and the generated code does not empty it first.
        equal(List.of(1, "two", "two", 1), turned);

        Map<Object, Object> map = Map.of("a", 1, 2L, List.of(new Point(3, 4)));
        equal(map, SERVICE.map(map));
        equal(null, SERVICE.map(null));
    }

    static void parcelables() throws RemoteException {
        Track track = new Track();
        Track copy = new Track();
        track.title = "𝄞";
        track.marks = new long[] {1, 2};
        track.rating = 5;
        track.start = new Point(3, 4);
        track.tags = List.of("x", "y");

        Track back = SERVICE.track(track, copy);
        equal(new Object[] {"𝄞", track.marks, 5, track.start, track.tags},
                new Object[] {back.title, back.marks, back.rating, back.start, back.tags});
        equal(new Object[] {"𝄞", 3, null}, new Object[] {copy.title, copy.rating, copy.start});
        equal(null, SERVICE.track(null, copy));
        equal("nothing", copy.title);
    }

    static void identity() throws RemoteException {
        Doubler local = new Doubler();
        same(local, ICallback.Stub.asInterface(SERVICE.echoBinder(local)));
        same(SERVICE.asBinder(), SERVICE.echoBinder(SERVICE.asBinder()));
        same(SERVICE.asBinder(), ServiceManager.checkService("types"));
        same(null, SERVICE.echoBinder(null));
    }
}
