package android.os;

import java.io.Closeable;
import java.io.File;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.FileOutputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.Reference;
import java.util.Objects;

/** Owns a file descriptor, and closes it when it is closed or collected. */
public class ParcelFileDescriptor implements Parcelable, Closeable {
    public static final int MODE_WORLD_READABLE = 0x00000001;
    public static final int MODE_WORLD_WRITEABLE = 0x00000002;
    public static final int MODE_APPEND = 0x02000000;
    public static final int MODE_TRUNCATE = 0x04000000;
    public static final int MODE_CREATE = 0x08000000;
    public static final int MODE_READ_ONLY = 0x10000000;
    public static final int MODE_WRITE_ONLY = 0x20000000;
    public static final int MODE_READ_WRITE = MODE_READ_ONLY | MODE_WRITE_ONLY;

    public static final Creator<ParcelFileDescriptor> CREATOR = new Creator<>() {
        @Override
        public ParcelFileDescriptor createFromParcel(Parcel source) {
            boolean hasStatusChannel = source.readBoolean();
            ParcelFileDescriptor file = source.readFileDescriptor();
            FileDescriptor channel = hasStatusChannel ? source.readRawFileDescriptor() : null;
            if (channel != null) {
                closeUnchecked(channel);
            }
            if (file == null) {
                throw new BadParcelableException("the parcel holds no file descriptor here");
            }
            return file;
        }

        @Override
        public ParcelFileDescriptor[] newArray(int size) {
            return new ParcelFileDescriptor[size];
        }
    };

    /** A stream that closes its ParcelFileDescriptor, and until then keeps it alive. */
    public static class AutoCloseInputStream extends FileInputStream {
        private final ParcelFileDescriptor file;

        public AutoCloseInputStream(ParcelFileDescriptor file) {
            super(file.getFileDescriptor());
            this.file = file;
        }

        @Override
        public byte[] readAllBytes() throws IOException {
            return readNBytes(Integer.MAX_VALUE);
        }

        /** From JDK 17, FileInputStream's own version seeks, which fails on a pipe or a socket. */
        @Override
        public byte[] readNBytes(int length) throws IOException {
            return new FilterInputStream(this) {}.readNBytes(length);
        }

        @Override
        public void close() throws IOException {
            super.close();
            file.close();
        }
    }

    /** The same for writing. */
    public static class AutoCloseOutputStream extends FileOutputStream {
        private final ParcelFileDescriptor file;

        public AutoCloseOutputStream(ParcelFileDescriptor file) {
            super(file.getFileDescriptor());
            this.file = file;
        }

        @Override
        public void close() throws IOException {
            super.close();
            file.close();
        }
    }

    private final FileDescriptor descriptor;

    /** Takes over {@code descriptor}. */
    @SuppressWarnings("this-escape") // the cleaner never uses the object
    public ParcelFileDescriptor(FileDescriptor descriptor) {
        this.descriptor = Objects.requireNonNull(descriptor);
        Native.CLEANER.register(this, () -> closeUnchecked(descriptor));
    }

    public static ParcelFileDescriptor open(File file, int mode) throws FileNotFoundException {
        if ((mode & MODE_READ_WRITE) == 0) {
            throw new IllegalArgumentException(
                    "the mode needs MODE_READ_ONLY, MODE_WRITE_ONLY or MODE_READ_WRITE");
        }
        return adoptFd(Native.openFile(Native.encode(file.getPath()), mode));
    }

    /** Takes over {@code fd}. */
    public static ParcelFileDescriptor adoptFd(int fd) {
        FileDescriptor descriptor = new FileDescriptor();
        Native.setNumber(descriptor, fd);
        return new ParcelFileDescriptor(descriptor);
    }

    /** Makes a duplicate; {@code fd} stays the caller's. */
    public static ParcelFileDescriptor fromFd(int fd) throws IOException {
        return adoptFd(Native.duplicate(fd));
    }

    public static ParcelFileDescriptor dup(FileDescriptor original) throws IOException {
        return fromFd(Native.getNumber(Objects.requireNonNull(original)));
    }

    public ParcelFileDescriptor dup() throws IOException {
        try {
            return dup(descriptor);
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /** The end to read from, then the end to write to. */
    public static ParcelFileDescriptor[] createPipe() throws IOException {
        return adoptPair(Native.openPair(false));
    }

    public static ParcelFileDescriptor[] createSocketPair() throws IOException {
        return adoptPair(Native.openPair(true));
    }

    private static ParcelFileDescriptor[] adoptPair(int[] fds) {
        return new ParcelFileDescriptor[] {adoptFd(fds[0]), adoptFd(fds[1])};
    }

    public FileDescriptor getFileDescriptor() {
        return descriptor;
    }

    /** The number, which stays this object's. */
    public int getFd() {
        int fd = Native.getNumber(descriptor);
        if (fd < 0) {
            throw new IllegalStateException("the file descriptor is closed");
        }
        return fd;
    }

    /** Hands the number over to the caller, and leaves this object closed. */
    public int detachFd() {
        try {
            // FileDescriptor closes itself under its own lock.
            synchronized (descriptor) {
                int fd = getFd();
                Native.setNumber(descriptor, -1);
                return fd;
            }
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /** The size of a regular file; otherwise -1. */
    public long getStatSize() {
        try {
            return Native.fileSize(descriptor);
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    @Override
    public void close() throws IOException {
        closeDescriptor(descriptor);
    }

    /** Through a stream, because then all who share the descriptor see it closed, exactly once. */
    private static void closeDescriptor(FileDescriptor descriptor) throws IOException {
        if (descriptor.valid()) {
            new FileInputStream(descriptor).close();
        }
    }

    private static void closeUnchecked(FileDescriptor descriptor) {
        try {
            closeDescriptor(descriptor);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public int describeContents() {
        return CONTENTS_FILE_DESCRIPTOR;
    }

    /** With PARCELABLE_WRITE_RETURN_VALUE, closes this object once the parcel has its copy. */
    @Override
    public void writeToParcel(Parcel dest, int flags) {
        dest.writeBoolean(false); // no status channel follows
        dest.writeFileDescriptor(descriptor);
        Reference.reachabilityFence(this);
        if ((flags & PARCELABLE_WRITE_RETURN_VALUE) != 0) {
            try {
                close();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    @Override
    public String toString() {
        return "ParcelFileDescriptor(" + Native.getNumber(descriptor) + ")";
    }
}
