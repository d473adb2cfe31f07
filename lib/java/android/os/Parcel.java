package android.os;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FileDescriptor;
import java.lang.ref.Cleaner;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.IntFunction;

/**
 * The contents of a request or a reply, in the dialect of the device's service manager. Reading
 * past the end gives 0 or null. A parcel is for one thread at a time.
 *
 * <p>A {@code create} method returns a new array or list; its {@code read} twin fills the caller's.
 */
public final class Parcel {
    private static final int ANDROID_11 = 1100;
    private static final int PLAIN_TEXT = 1;
    private static final int END_OF_SPANS = 0;

    /**
     * A bb_parcel, or 0 once recycled. The native methods are instance methods, so that the cleaner
     * cannot free it under them.
     */
    private long parcel;

    /** Null if the bb_parcel is borrowed. */
    private final Cleaner.Cleanable cleanable;

    private Parcel(long parcel, boolean owned) {
        this.parcel = parcel;
        cleanable = owned ? Native.CLEANER.register(this, () -> Native.freeParcel(parcel)) : null;
    }

    static Parcel borrow(long parcel) {
        return new Parcel(parcel, false);
    }

    public static Parcel obtain() {
        return new Parcel(Native.newParcel(), true);
    }

    /** A process has one device, so a parcel suits every binder. */
    public static Parcel obtain(IBinder binder) {
        return obtain();
    }

    /** Frees the contents now, and not when collected. Later use is an IllegalStateException. */
    public void recycle() {
        parcel = 0;
        if (cleanable != null) {
            cleanable.clean();
        }
    }

    // The bytes

    public native int dataSize();
    public native int dataPosition();
    public native int dataAvail();
    public native void setDataSize(int size);
    public native void setDataPosition(int position);
    public native void appendFrom(Parcel from, int offset, int length);

    /** An enum bb_android. */
    native int dialect();
    private native int objectCount();
    private native int fdCount();
    private native byte[] getBytes();
    private native void setBytes(byte[] bytes);

    public boolean hasFileDescriptors() {
        return fdCount() > 0;
    }

    public byte[] marshall() {
        if (objectCount() > 0 || hasFileDescriptors()) {
            throw new RuntimeException("cannot marshall a parcel with binders or descriptors");
        }
        return getBytes();
    }

    public void unmarshall(byte[] data, int offset, int length) {
        setBytes(slice(data, offset, length));
    }

    private static byte[] slice(byte[] data, int offset, int length) {
        Objects.checkFromIndexSize(offset, length, data.length);
        return Arrays.copyOfRange(data, offset, offset + length);
    }

    // Interface tokens and exceptions

    private native void writeToken(byte[] descriptor);
    private native boolean readToken(byte[] descriptor);
    private native boolean writeStatus(Exception thrown, byte[] message, int serviceError);

    public void writeInterfaceToken(String descriptor) {
        writeToken(Native.encode(descriptor));
    }

    public void enforceInterface(String descriptor) {
        if (!readToken(Native.encode(descriptor))) {
            throw new SecurityException("the call is not for the interface " + descriptor);
        }
    }

    public void enforceNoDataAvail() {
        if (dataAvail() > 0) {
            throw new BadParcelableException(dataAvail() + " bytes of the parcel are unread");
        }
    }

    public void writeNoException() {
        writeInt(0);
    }

    /** Throws {@code e} again, unchecked, if it is of a class that cannot cross a call. */
    public void writeException(Exception e) {
        if (!tryWriteException(e)) {
            throw e instanceof RuntimeException ? (RuntimeException) e : new RuntimeException(e);
        }
    }

    boolean tryWriteException(Exception e) {
        String message = Objects.toString(e.getMessage(), "").replace('\0', '\ufffd');
        boolean specific = e instanceof ServiceSpecificException;
        return writeStatus(
                e, Native.encode(message), specific ? ((ServiceSpecificException) e).errorCode : 0);
    }

    /** Reads what starts a reply, and throws the exception if there is one. */
    public native void readException();

    // Numbers and strings

    public native void writeInt(int value);
    public native void writeLong(long value);
    public native void writeFloat(float value);
    public native void writeDouble(double value);
    public native void writeString(String value);
    private native void writeUtf8(byte[] value);

    public native int readInt();
    public native long readLong();
    public native float readFloat();
    public native double readDouble();
    public native String readString();
    public native String readString8();

    public void writeBoolean(boolean value) {
        writeInt(value ? 1 : 0);
    }

    public boolean readBoolean() {
        return readInt() != 0;
    }

    public void writeByte(byte value) {
        writeInt(value);
    }

    public byte readByte() {
        return (byte) readInt();
    }

    public void writeString8(String value) {
        writeUtf8(value == null ? null : value.getBytes(UTF_8));
    }

    /** Only the characters travel: there are no spans here. */
    public void writeCharSequence(CharSequence value) {
        String text = Objects.toString(value, null);
        writeInt(PLAIN_TEXT);
        if (dialect() >= ANDROID_11) {
            writeString8(text);
        } else {
            writeString(text);
        }
    }

    public CharSequence readCharSequence() {
        boolean plain = readInt() == PLAIN_TEXT;
        String text = dialect() >= ANDROID_11 ? readString8() : readString();
        if (text != null && !plain && readInt() != END_OF_SPANS) {
            throw new BadParcelableException("cannot read text that has spans");
        }
        return text;
    }

    // Arrays of numbers

    public native void writeBooleanArray(boolean[] values);
    public native void writeByteArray(byte[] values);
    public native void writeCharArray(char[] values);
    public native void writeIntArray(int[] values);
    public native void writeLongArray(long[] values);
    public native void writeFloatArray(float[] values);
    public native void writeDoubleArray(double[] values);

    public native boolean[] createBooleanArray();
    public native byte[] createByteArray();
    public native char[] createCharArray();
    public native int[] createIntArray();
    public native long[] createLongArray();
    public native float[] createFloatArray();
    public native double[] createDoubleArray();

    public void writeByteArray(byte[] values, int offset, int length) {
        writeByteArray(values == null ? null : slice(values, offset, length));
    }

    public void readBooleanArray(boolean[] values) {
        Sequences.copyArray(createBooleanArray(), values);
    }

    public void readByteArray(byte[] values) {
        Sequences.copyArray(createByteArray(), values);
    }

    public void readCharArray(char[] values) {
        Sequences.copyArray(createCharArray(), values);
    }

    public void readIntArray(int[] values) {
        Sequences.copyArray(createIntArray(), values);
    }

    public void readLongArray(long[] values) {
        Sequences.copyArray(createLongArray(), values);
    }

    public void readFloatArray(float[] values) {
        Sequences.copyArray(createFloatArray(), values);
    }

    public void readDoubleArray(double[] values) {
        Sequences.copyArray(createDoubleArray(), values);
    }

    // Arrays and lists of strings

    public void writeStringArray(String[] values) {
        Sequences.write(this, values, this::writeString);
    }

    public String[] createStringArray() {
        return Sequences.createArray(this, String[] ::new, this::readString);
    }

    public void readStringArray(String[] values) {
        Sequences.copyArray(createStringArray(), values);
    }

    public void writeStringList(List<String> values) {
        Sequences.write(this, values, this::writeString);
    }

    public ArrayList<String> createStringArrayList() {
        return Sequences.createList(this, this::readString);
    }

    public void readStringList(List<String> values) {
        Sequences.copyList(createStringArrayList(), values);
    }

    // Binders and interfaces

    public native void writeStrongBinder(IBinder value);
    public native IBinder readStrongBinder();

    public void writeBinderArray(IBinder[] values) {
        Sequences.write(this, values, this::writeStrongBinder);
    }

    public IBinder[] createBinderArray() {
        return Sequences.createArray(this, IBinder[] ::new, this::readStrongBinder);
    }

    public void readBinderArray(IBinder[] values) {
        Sequences.copyArray(createBinderArray(), values);
    }

    public void writeBinderList(List<IBinder> values) {
        Sequences.write(this, values, this::writeStrongBinder);
    }

    public ArrayList<IBinder> createBinderArrayList() {
        return Sequences.createList(this, this::readStrongBinder);
    }

    public void readBinderList(List<IBinder> values) {
        Sequences.copyList(createBinderArrayList(), values);
    }

    public void writeStrongInterface(IInterface value) {
        writeStrongBinder(value == null ? null : value.asBinder());
    }

    public <T extends IInterface> void writeInterfaceArray(T[] values) {
        Sequences.write(this, values, this::writeStrongInterface);
    }

    public <T extends IInterface> T[] createInterfaceArray(
            IntFunction<T[]> newArray, Function<IBinder, T> asInterface) {
        return Sequences.createArray(this, newArray, () -> asInterface.apply(readStrongBinder()));
    }

    public <T extends IInterface> void readInterfaceArray(
            T[] values, Function<IBinder, T> asInterface) {
        List<T> read = createInterfaceArrayList(asInterface);
        Sequences.copyArray(read == null ? null : read.toArray(), values);
    }

    public <T extends IInterface> void writeInterfaceList(List<T> values) {
        Sequences.write(this, values, this::writeStrongInterface);
    }

    public <T extends IInterface> ArrayList<T> createInterfaceArrayList(
            Function<IBinder, T> asInterface) {
        return Sequences.createList(this, () -> asInterface.apply(readStrongBinder()));
    }

    public <T extends IInterface> void readInterfaceList(
            List<T> values, Function<IBinder, T> asInterface) {
        Sequences.copyList(createInterfaceArrayList(asInterface), values);
    }

    // File descriptors. The parcel keeps duplicates, and what is read is the reader's to close.

    public native void writeRawFileDescriptor(FileDescriptor value);
    public native FileDescriptor readRawFileDescriptor();

    public void writeFileDescriptor(FileDescriptor value) {
        writeRawFileDescriptor(value);
    }

    public ParcelFileDescriptor readFileDescriptor() {
        FileDescriptor descriptor = readRawFileDescriptor();
        return descriptor == null ? null : new ParcelFileDescriptor(descriptor);
    }

    public void writeRawFileDescriptorArray(FileDescriptor[] values) {
        Sequences.write(this, values, this::writeRawFileDescriptor);
    }

    public FileDescriptor[] createRawFileDescriptorArray() {
        return Sequences.createArray(this, FileDescriptor[] ::new, this::readRawFileDescriptor);
    }

    public void readRawFileDescriptorArray(FileDescriptor[] values) {
        Sequences.copyArray(createRawFileDescriptorArray(), values);
    }

    // Parcelables whose class the reader knows

    public <T extends Parcelable> void writeTypedObject(T value, int flags) {
        writeBoolean(value != null);
        if (value != null) {
            value.writeToParcel(this, flags);
        }
    }

    public <T> T readTypedObject(Parcelable.Creator<T> creator) {
        return readBoolean() ? creator.createFromParcel(this) : null;
    }

    public <T extends Parcelable> void writeTypedArray(T[] values, int flags) {
        Sequences.write(this, values, value -> writeTypedObject(value, flags));
    }

    public <T> T[] createTypedArray(Parcelable.Creator<T> creator) {
        return Sequences.createArray(this, creator::newArray, () -> readTypedObject(creator));
    }

    public <T> void readTypedArray(T[] values, Parcelable.Creator<T> creator) {
        Sequences.copyArray(createTypedArray(creator), values);
    }

    public <T extends Parcelable> void writeTypedList(List<T> values) {
        writeTypedList(values, 0);
    }

    public <T extends Parcelable> void writeTypedList(List<T> values, int flags) {
        Sequences.write(this, values, value -> writeTypedObject(value, flags));
    }

    public <T> ArrayList<T> createTypedArrayList(Parcelable.Creator<T> creator) {
        return Sequences.createList(this, () -> readTypedObject(creator));
    }

    public <T> void readTypedList(List<T> values, Parcelable.Creator<T> creator) {
        Sequences.copyList(createTypedArrayList(creator), values);
    }

    // Parcelables that name their class

    public void writeParcelable(Parcelable value, int flags) {
        writeString(value == null ? null : value.getClass().getName());
        if (value != null) {
            value.writeToParcel(this, flags);
        }
    }

    @SuppressWarnings("unchecked")
    public <T extends Parcelable> T readParcelable(ClassLoader loader) {
        String name = readString();
        if (name == null) {
            return null;
        }
        Parcelable.Creator<?> creator = Values.findCreator(name, loader);
        if (creator instanceof Parcelable.ClassLoaderCreator) {
            return (T) ((Parcelable.ClassLoaderCreator<?>) creator).createFromParcel(this, loader);
        }
        return (T) creator.createFromParcel(this);
    }

    public <T extends Parcelable> void writeParcelableArray(T[] values, int flags) {
        Sequences.write(this, values, value -> writeParcelable(value, flags));
    }

    public Parcelable[] readParcelableArray(ClassLoader loader) {
        return Sequences.createArray(this, Parcelable[] ::new, () -> readParcelable(loader));
    }

    // Untyped values. The raw types are Android's, and generated code depends on them.

    public void writeValue(Object value) {
        Values.write(this, value);
    }

    public Object readValue(ClassLoader loader) {
        return Values.read(this, loader);
    }

    public void writeArray(Object[] values) {
        Sequences.write(this, values, this::writeValue);
    }

    public Object[] readArray(ClassLoader loader) {
        return Sequences.createArray(this, Object[] ::new, () -> readValue(loader));
    }

    public void writeList(List<?> values) {
        Sequences.write(this, values, this::writeValue);
    }

    @SuppressWarnings("rawtypes")
    public ArrayList readArrayList(ClassLoader loader) {
        return Sequences.createList(this, () -> readValue(loader));
    }

    /** Unlike the typed forms, this adds to what the list holds. */
    @SuppressWarnings({"rawtypes", "unchecked"})
    public void readList(List values, ClassLoader loader) {
        List read = readArrayList(loader);
        if (read != null) {
            values.addAll(read);
        }
    }

    public void writeMap(Map<?, ?> values) {
        Sequences.write(this, values == null ? null : values.entrySet(), entry -> {
            writeValue(entry.getKey());
            writeValue(entry.getValue());
        });
    }

    @SuppressWarnings("rawtypes")
    public HashMap readHashMap(ClassLoader loader) {
        int count = Sequences.readCount(this);
        HashMap<Object, Object> values = count < 0 ? null : new HashMap<>();
        for (int i = 0; i < count; i++) {
            values.put(readValue(loader), readValue(loader));
        }
        return values;
    }

    @SuppressWarnings({"rawtypes", "unchecked"})
    public void readMap(Map values, ClassLoader loader) {
        Map read = readHashMap(loader);
        if (read != null) {
            values.putAll(read);
        }
    }
}
