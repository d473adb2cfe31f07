package android.os;

import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Function;

/** Values that say what they are: the items of untyped lists and maps, and named parcelables. */
final class Values {
    private static final int NULL = -1;
    private static final int ANDROID_13 = 1300;

    /** The kinds from this code on are new in Android 13. */
    private static final int FIRST_OF_ANDROID_13 = 29;

    private static final class Kind<T> {
        final int code;
        final Class<T> type;
        final BiConsumer<Parcel, T> writer;
        final BiFunction<Parcel, ClassLoader, Object> reader;

        /** Whether, from Android 13, the value's size in bytes comes before it. */
        final boolean sized;

        Kind(int code, Class<T> type, BiConsumer<Parcel, T> writer,
                BiFunction<Parcel, ClassLoader, Object> reader, boolean sized) {
            this.code = code;
            this.type = type;
            this.writer = writer;
            this.reader = reader;
            this.sized = sized;
        }

        boolean holds(Object value) {
            // An array of anything else would come back as another type.
            return type == Object[].class ? value.getClass() == type : type.isInstance(value);
        }

        void write(Parcel parcel, Object value) {
            writer.accept(parcel, type.cast(value));
        }
    }

    /** Android's codes. A value is written as the first kind that holds it. */
    private static final List<Kind<?>> KINDS = List.of(
            plain(0, String.class, Parcel::writeString, Parcel::readString),
            plain(1, Integer.class, Parcel::writeInt, Parcel::readInt),
            nested(2, Map.class, Parcel::writeMap, Parcel::readHashMap),
            nested(4, Parcelable.class, (p, v) -> p.writeParcelable(v, 0), Parcel::readParcelable),
            plain(5, Short.class, (p, v) -> p.writeInt(v), p -> (short) p.readInt()),
            plain(6, Long.class, Parcel::writeLong, Parcel::readLong),
            plain(7, Float.class, Parcel::writeFloat, Parcel::readFloat),
            plain(8, Double.class, Parcel::writeDouble, Parcel::readDouble),
            plain(9, Boolean.class, Parcel::writeBoolean, Parcel::readBoolean),
            plain(10, CharSequence.class, Parcel::writeCharSequence, Parcel::readCharSequence),
            nested(11, List.class, Parcel::writeList, Parcel::readArrayList),
            plain(13, byte[].class, Parcel::writeByteArray, Parcel::createByteArray),
            plain(14, String[].class, Parcel::writeStringArray, Parcel::createStringArray),
            plain(15, IBinder.class, Parcel::writeStrongBinder, Parcel::readStrongBinder),
            nested(16, Parcelable[].class,
                    (p, v) -> p.writeParcelableArray(v, 0), Parcel::readParcelableArray),
            nested(17, Object[].class, Parcel::writeArray, Parcel::readArray),
            plain(18, int[].class, Parcel::writeIntArray, Parcel::createIntArray),
            plain(19, long[].class, Parcel::writeLongArray, Parcel::createLongArray),
            plain(20, Byte.class, Parcel::writeByte, Parcel::readByte),
            plain(23, boolean[].class, Parcel::writeBooleanArray, Parcel::createBooleanArray),
            plain(24, CharSequence[].class, Values::writeTexts, Values::readTexts),
            plain(28, double[].class, Parcel::writeDoubleArray, Parcel::createDoubleArray),
            plain(29, Character.class, (p, v) -> p.writeInt(v), p -> (char) p.readInt()),
            plain(31, char[].class, Parcel::writeCharArray, Parcel::createCharArray),
            plain(32, float[].class, Parcel::writeFloatArray, Parcel::createFloatArray));

    private Values() {}

    private static <T> Kind<T> plain(
            int code, Class<T> type, BiConsumer<Parcel, T> writer, Function<Parcel, T> reader) {
        return new Kind<>(code, type, writer, (parcel, loader) -> reader.apply(parcel), false);
    }

    private static <T> Kind<T> nested(int code, Class<T> type, BiConsumer<Parcel, T> writer,
            BiFunction<Parcel, ClassLoader, Object> reader) {
        return new Kind<>(code, type, writer, reader, true);
    }

    private static void writeTexts(Parcel parcel, CharSequence[] texts) {
        Sequences.write(parcel, texts, parcel::writeCharSequence);
    }

    private static CharSequence[] readTexts(Parcel parcel) {
        return Sequences.createArray(parcel, CharSequence[] ::new, parcel::readCharSequence);
    }

    private static Kind<?> kindOf(Object value, int dialect) {
        for (Kind<?> kind : KINDS) {
            if (kind.holds(value) && (kind.code < FIRST_OF_ANDROID_13 || dialect >= ANDROID_13)) {
                return kind;
            }
        }
        throw new IllegalArgumentException(
                "cannot write a " + value.getClass().getTypeName() + " to a parcel as a value");
    }

    static void write(Parcel parcel, Object value) {
        if (value == null) {
            parcel.writeInt(NULL);
            return;
        }
        Kind<?> kind = kindOf(value, parcel.dialect());
        parcel.writeInt(kind.code);
        if (!kind.sized || parcel.dialect() < ANDROID_13) {
            kind.write(parcel, value);
            return;
        }
        int sizeAt = parcel.dataPosition();
        parcel.writeInt(0);
        kind.write(parcel, value);
        int end = parcel.dataPosition();
        parcel.setDataPosition(sizeAt);
        parcel.writeInt(end - sizeAt - Integer.BYTES);
        parcel.setDataPosition(end);
    }

    static Object read(Parcel parcel, ClassLoader loader) {
        int code = parcel.readInt();
        if (code == NULL) {
            return null;
        }
        for (Kind<?> kind : KINDS) {
            if (kind.code == code) {
                if (kind.sized && parcel.dialect() >= ANDROID_13) {
                    parcel.readInt();
                }
                return kind.reader.apply(parcel, loader);
            }
        }
        throw new BadParcelableException("cannot read a value of type code " + code);
    }

    /** The sender chose the name, so no code of the class runs unless it is a Parcelable. */
    static Parcelable.Creator<?> findCreator(String name, ClassLoader loader) {
        try {
            Class<?> type = Class.forName(
                    name, false, loader != null ? loader : Values.class.getClassLoader());
            if (!Parcelable.class.isAssignableFrom(type)) {
                throw new BadParcelableException(name + " is not Parcelable");
            }
            Field field = type.getField("CREATOR");
            field.trySetAccessible();
            Object creator = Modifier.isStatic(field.getModifiers()) ? field.get(null) : null;
            if (!(creator instanceof Parcelable.Creator)) {
                throw new BadParcelableException(name + ".CREATOR is no static Parcelable.Creator");
            }
            return (Parcelable.Creator<?>) creator;
        } catch (ReflectiveOperationException e) {
            throw new BadParcelableException("cannot find " + name + ".CREATOR", e);
        }
    }
}
