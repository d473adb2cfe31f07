package android.os;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FileDescriptor;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.lang.ref.Cleaner;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSource;

/**
 * The native library. The first use of this class loads it and opens the device.
 *
 * <p>Loading initializes Binder, BinderProxy and Parcel. Their static initializers must therefore
 * not use this class, or two threads could wait for each other.
 */
final class Native {
    private static final String LIBRARY = "binderbox-java";

    static final Cleaner CLEANER = Cleaner.create();

    static {
        Path library = besideJar(System.mapLibraryName(LIBRARY));
        if (library != null && Files.exists(library)) {
            System.load(library.toString());
        } else {
            System.loadLibrary(LIBRARY);
        }
        openDevice(encode(System.getProperty("binderbox.device", "/dev/binder")));
    }

    private Native() {}

    /** Null if these classes did not come from a file. */
    private static Path besideJar(String name) {
        CodeSource source = Native.class.getProtectionDomain().getCodeSource();
        if (source == null || source.getLocation() == null
                || !source.getLocation().getProtocol().equals("file")) {
            return null;
        }
        try {
            return Path.of(source.getLocation().toURI()).toRealPath().resolveSibling(name);
        } catch (IOException | URISyntaxException e) {
            return null;
        }
    }

    /** A name for C, which would take a NUL for its end and so see another name. */
    static byte[] encode(String name) {
        if (name.indexOf('\0') >= 0) {
            throw new IllegalArgumentException(
                    "a name cannot hold a NUL: " + name.replace("\0", "\\0"));
        }
        return name.getBytes(UTF_8);
    }

    /** Called from C. */
    private static String decode(byte[] text) {
        return new String(text, UTF_8);
    }

    // device.c
    private static native void openDevice(byte[] path);
    static native void joinPool();
    static native void flush();
    static native int callingPid();
    static native int callingUid();
    static native boolean callingIsRemote();
    static native long callingClear();
    static native void callingRestore(long token);
    static native void addService(byte[] name, IBinder service, boolean isolated, int priority);
    static native IBinder checkService(byte[] name);
    static native IBinder waitForService(byte[] name, int timeoutMillis);
    static native String[] listServices();
    static native boolean isDeclared(byte[] name);
    static native String[] declaredInstances(byte[] iface);

    // objects.c
    static native void refObject(long object);
    static native void unrefObject(long object);

    // parcel.c
    static native long newParcel();
    static native void freeParcel(long parcel);

    // files.c. No FileDescriptor may be null.
    static native int getNumber(FileDescriptor descriptor);
    static native void setNumber(FileDescriptor descriptor, int fd);
    static native int duplicate(int fd) throws IOException;
    static native int openFile(byte[] path, int mode) throws FileNotFoundException;
    static native int[] openPair(boolean sockets) throws IOException;
    static native long fileSize(FileDescriptor descriptor);
}
