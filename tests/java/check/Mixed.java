package check;

import static java.nio.charset.StandardCharsets.UTF_8;

import android.os.Binder;
import android.os.ParcelFileDescriptor;
import android.os.RemoteException;
import android.os.ServiceManager;
import android.os.ServiceSpecificException;
import java.io.FileDescriptor;
import java.io.IOException;
import java.io.PrintStream;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;

/** Usage: Mixed serve|call. Both ends of IMixed.aidl; ../peer.c is the twin. */
final class Mixed extends IMixed.Stub {
    @Override
    public String describe(boolean z, byte b, char c, long j, float f, double d, byte[] bytes,
            List<String> words, Track track, int last) {
        StringJoiner out = new StringJoiner(" ");
        out.add(z + " " + b + " " + Integer.toHexString(c) + " " + j + " " + f + " " + d);
        for (byte each : bytes) {
            out.add(Byte.toString(each));
        }
        words.forEach(word -> out.add("<" + word + ">"));
        out.add(track.title);
        Arrays.stream(track.marks).forEach(mark -> out.add(Long.toString(mark)));
        return out + " " + last;
    }

    @Override
    public void print(ParcelFileDescriptor file, String line) {
        try (PrintStream out =
                        new PrintStream(new ParcelFileDescriptor.AutoCloseOutputStream(file))) {
            out.println(line);
        }
    }

    @Override
    public int callBack(ICallback callback, int question) throws RemoteException {
        return callback.ask(question);
    }

    @Override
    public void fail(int code, String message) {
        throw code == 0 ? new IllegalStateException(message)
                        : new ServiceSpecificException(code, message);
    }

    private static void call(IMixed service) throws IOException, RemoteException {
        PrintStream out = new PrintStream(System.out, true, UTF_8);
        Track track = new Track();
        track.title = "𝄞";
        track.marks = new long[] {7, 1L << 40};
        out.println(service.describe(true, (byte) -3, '\ufffe', Long.MIN_VALUE, 1.5f, -0.25,
                new byte[] {1, 2, 3, 4, 5}, Arrays.asList("é😀", "", null), track, 99));
        service.print(ParcelFileDescriptor.dup(FileDescriptor.out), "written by the service");
        out.println("called back: " + service.callBack(new Doubler(), 21));

        Exception illegal = Check.fails(IllegalStateException.class, () -> service.fail(0, "no 🚫"));
        out.println("illegal state: " + illegal.getMessage());
        ServiceSpecificException specific =
                Check.fails(ServiceSpecificException.class, () -> service.fail(17, "no 🚫"));
        out.println("error " + specific.errorCode + ": " + specific.getMessage());
    }

    public static void main(String[] args) throws IOException, RemoteException {
        if (args[0].equals("serve")) {
            ServiceManager.addService("mixed", new Mixed());
            Binder.joinThreadPool();
        } else {
            call(IMixed.Stub.asInterface(ServiceManager.waitForService("mixed")));
        }
    }
}
