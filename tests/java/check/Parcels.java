package check;

import static check.Check.equal;
import static check.Check.fails;
import static check.Check.same;

import android.os.BadParcelableException;
import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import android.os.ParcelFormatException;
import android.os.RemoteException;
import android.os.ServiceSpecificException;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Parcels within one process. The words below are those of a little-endian machine. */
final class Parcels {
    private static final int HI_UTF16 = 0x00690068;
    private static final int HI_UTF8 = 0x00006968;

    private static boolean bystanderRan;

    static final class Bystander {
        static {
            bystanderRan = true;
        }

        public static final Object CREATOR = Point.CREATOR;
    }

    private static Parcel written(Consumer<Parcel> writer) {
        Parcel parcel = Parcel.obtain();
        writer.accept(parcel);
        parcel.setDataPosition(0);
        return parcel;
    }

    private static Parcel of(int... words) {
        return written(parcel -> Arrays.stream(words).forEach(parcel::writeInt));
    }

    private static void writes(Consumer<Parcel> writer, int... words) {
        Parcel parcel = written(writer);
        equal(words, IntStream.generate(parcel::readInt).limit(parcel.dataSize() / 4).toArray());
    }

    private static void writesValue(Object value, int... words) {
        writes(parcel -> parcel.writeValue(value), words);
        equal(value instanceof CharSequence ? value.toString() : value, of(words).readValue(null));
    }

    private static void wireOfAllDialects() {
        writes(p -> p.writeString("😀"), 2, 0xde00d83d, 0);
        writes(p -> p.writeStringList(Arrays.asList("hi", null)), 2, 2, HI_UTF16, 0, -1);
        writes(p -> p.writeByteArray(new byte[] {9, 1, 2, 3, 9}, 1, 3), 3, 0x030201);
        writes(p -> p.writeCharArray(new char[] {'a', '\uffff'}), 2, 'a', 0xffff);
        writes(p -> p.writeTypedList(Arrays.asList(new Point(5, 6), null)), 2, 1, 5, 6, 0);
        writesValue(null, -1);
        writesValue("hi", 0, 2, HI_UTF16, 0);
        writesValue((short) -2, 5, -2);
        writesValue(1L, 6, 1, 0);
        writesValue(true, 9, 1);
        writesValue(new int[] {4}, 18, 1, 4);
    }

    static void wireOfAndroid8() {
        wireOfAllDialects();
        writesValue(List.of(7), 11, 1, 1, 7);
        writesValue(Map.of(7, 8), 2, 1, 1, 7, 1, 8);
        writesValue(new StringBuilder("hi"), 10, 1, 2, HI_UTF16, 0);
        writes(p -> p.writeException(new ServiceSpecificException(5, "hi")), -8, 2, HI_UTF16, 0, 5);
        fails(IllegalArgumentException.class, () -> Parcel.obtain().writeValue('c'));
    }

    static void wireOfAndroid14() {
        wireOfAllDialects();
        writesValue(List.of(7), 11, 12, 1, 1, 7);
        writesValue(Map.of(7, 8), 2, 20, 1, 1, 7, 1, 8);
        writesValue(new StringBuilder("hi"), 10, 1, 2, HI_UTF8);
        writesValue('c', 29, 'c');
        writes(p
                -> p.writeException(new ServiceSpecificException(5, "hi")),
                -8, 2, HI_UTF16, 0, 0, 5);
    }

    static void pastTheEnd() {
        Parcel empty = Parcel.obtain();
        equal(new Object[] {0, 0L, null, null, null, new int[0], new String[0]},
                new Object[] {empty.readInt(), empty.readLong(), empty.readString(),
                        empty.readStrongBinder(), empty.readFileDescriptor(),
                        empty.createIntArray(), empty.createStringArray()});
        empty.readException();
        empty.writeInt(5);
        equal(4, empty.dataSize());
    }

    static void malformed() {
        int huge = Integer.MAX_VALUE;
        equal(null, of(huge, 0).createLongArray());
        equal(null, of(huge, 0).readString());
        fails(BadParcelableException.class, of(huge, 0)::createStringArray);
        fails(BadParcelableException.class, () -> of(huge, 0).readHashMap(null));
        fails(BadParcelableException.class, () -> of(99).readValue(null));
        fails(BadParcelableException.class, of(0, 2, HI_UTF8, 1)::readCharSequence);
        fails(BadParcelableException.class,
                () -> of(1, 0).readTypedObject(ParcelFileDescriptor.CREATOR));
        fails(BadParcelableException.class, of(1)::enforceNoDataAvail);
        fails(ParcelFormatException.class, of(5)::readException);
        fails(RuntimeException.class, of(-77, -1, 0)::readException);
        fails(RuntimeException.class, () -> of(1, 5).readIntArray(new int[2]));
        fails(IllegalArgumentException.class, () -> of(1).setDataPosition(8));
        fails(IllegalArgumentException.class, () -> of(1).setDataPosition(-4));
        fails(IllegalArgumentException.class, () -> of(1).setDataSize(-4));
        fails(IllegalArgumentException.class, () -> of().appendFrom(of(1), 0, -4));

        for (String name : List.of("no.Such", "check.Parcels$Bystander")) {
            Parcel parcel = written(p -> p.writeString(name));
            fails(BadParcelableException.class, () -> parcel.readParcelable(null));
        }
        equal(false, bystanderRan);
    }

    static void unsendable() {
        Parcel parcel = Parcel.obtain();
        IBinder impostor = (IBinder) Proxy.newProxyInstance(
                Parcels.class.getClassLoader(), new Class<?>[] {IBinder.class}, (p, m, a) -> null);
        fails(IllegalArgumentException.class, () -> parcel.writeStrongBinder(impostor));
        fails(IllegalArgumentException.class, () -> parcel.writeValue(new Integer[0]));
        fails(NullPointerException.class, () -> parcel.writeFileDescriptor(null));
        fails(ArithmeticException.class, () -> parcel.writeException(new ArithmeticException()));
        equal(0, parcel.dataSize());

        // This write fails, and so drops the new peer while its exception is pending.
        Parcel occupied = written(p -> p.writeStrongBinder(new Binder()));
        fails(SecurityException.class, () -> occupied.writeStrongBinder(new Binder()));
    }

    static void copies() {
        Parcel parcel = Parcel.obtain();
        byte[] bytes = of(1, 2, 3).marshall();
        parcel.unmarshall(bytes, 4, 8);
        parcel.setDataPosition(0);
        equal(List.of(2, 3, 0), List.of(parcel.readInt(), parcel.readInt(), parcel.dataAvail()));
        fails(IndexOutOfBoundsException.class, () -> parcel.unmarshall(bytes, 8, 8));

        Doubler callback = new Doubler();
        Parcel source = written(p -> p.writeInterfaceList(List.of(callback)));
        fails(RuntimeException.class, source::marshall);
        Parcel copy = written(p -> p.appendFrom(source, 0, source.dataSize()));
        List<ICallback> list = new ArrayList<>();
        copy.readInterfaceList(list, ICallback.Stub::asInterface);
        ICallback[] array = new ICallback[1];
        source.readInterfaceArray(array, ICallback.Stub::asInterface);
        same(callback, list.get(0));
        same(callback, array[0]);

        IBinder[] binders = new IBinder[1];
        written(p -> p.writeBinderArray(new IBinder[] {callback})).readBinderArray(binders);
        same(callback, binders[0]);
        Map<Integer, Integer> map = new HashMap<>(Map.of(1, 2));
        written(p -> p.writeMap(Map.of(3, 4))).readMap(map, null);
        equal(Map.of(1, 2, 3, 4), map);
    }

    static void recycled() {
        Parcel parcel = of(1);
        parcel.recycle();
        parcel.recycle();
        fails(IllegalStateException.class, parcel::readInt);
        fails(IllegalStateException.class, () -> parcel.writeString("late"));
    }

    static void localCall() throws RemoteException {
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        data.writeInterfaceToken("check.ICallback");
        data.writeInt(4);
        equal(true, new Doubler().transact(IBinder.FIRST_CALL_TRANSACTION, data, reply, 0));
        reply.readException();
        equal(8, reply.readInt());
    }

    /** The native parcels of a call from another process end with it. */
    static void keptPastItsCall() throws RemoteException {
        List<Parcel> kept = new ArrayList<>();
        Binder hoarder = new Binder() {
            @Override
            protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) {
                return kept.addAll(List.of(data, reply));
            }
        };
        Calls.SERVICE.callBack(ICallback.Stub.asInterface(hoarder), 0);
        fails(IllegalStateException.class, kept.get(0)::readInt);
        fails(IllegalStateException.class, () -> kept.get(1).writeInt(0));
    }
}
