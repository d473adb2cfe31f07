package android.os;

import java.lang.reflect.Array;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.function.Supplier;

/** Arrays and lists in a parcel: a count, which is -1 for null, and then the items. */
final class Sequences {
    private static final int NULL = -1;
    private static final int SMALLEST_ITEM = 4;

    private Sequences() {}

    static <T> void write(Parcel parcel, Collection<T> items, Consumer<T> writer) {
        parcel.writeInt(items == null ? NULL : items.size());
        if (items != null) {
            items.forEach(writer);
        }
    }

    static <T> void write(Parcel parcel, T[] items, Consumer<T> writer) {
        write(parcel, items == null ? null : Arrays.asList(items), writer);
    }

    /** Negative for null. Never more than the parcel could hold, so it is safe to allocate by. */
    static int readCount(Parcel parcel) {
        int count = parcel.readInt();
        if (count > parcel.dataAvail() / SMALLEST_ITEM) {
            throw new BadParcelableException(
                    count + " items cannot fit into " + parcel.dataAvail() + " bytes");
        }
        return count;
    }

    static <T> ArrayList<T> createList(Parcel parcel, Supplier<T> reader) {
        int count = readCount(parcel);
        if (count < 0) {
            return null;
        }
        ArrayList<T> items = new ArrayList<>();
        while (items.size() < count) {
            items.add(reader.get());
        }
        return items;
    }

    static <T> T[] createArray(Parcel parcel, IntFunction<T[]> newArray, Supplier<T> reader) {
        List<T> items = createList(parcel, reader);
        return items == null ? null : items.toArray(newArray.apply(items.size()));
    }

    /** Gives the caller's list what was read. Lists of a fixed size work if that is the same. */
    static <T> void copyList(List<T> read, List<T> into) {
        int count = read == null ? 0 : read.size();
        for (int i = 0; i < count; i++) {
            if (i < into.size()) {
                into.set(i, read.get(i));
            } else {
                into.add(read.get(i));
            }
        }
        while (into.size() > count) {
            into.remove(into.size() - 1);
        }
    }

    /** Gives the caller's array, of any type, what was read. */
    static void copyArray(Object read, Object into) {
        int length = Array.getLength(into);
        if (read == null || Array.getLength(read) != length) {
            throw new RuntimeException("bad array lengths: the parcel holds "
                    + (read == null ? "null" : Array.getLength(read)) + ", not " + length);
        }
        System.arraycopy(read, 0, into, 0, length);
    }
}
