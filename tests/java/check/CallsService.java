package check;

import static java.nio.charset.StandardCharsets.UTF_8;

import android.os.Binder;
import android.os.IBinder;
import android.os.ParcelFileDescriptor;
import android.os.RemoteException;
import android.os.ServiceManager;
import java.io.FileDescriptor;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.UncheckedIOException;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;

/** The program that serves "calls" and "types". */
final class CallsService extends ICalls.Stub {
    private final AtomicInteger arrived = new AtomicInteger();
    private final CompletableFuture<Void> met = new CompletableFuture<>();
    private final CompletableFuture<Void> gate = new CompletableFuture<>();
    private final BlockingQueue<Integer> notes = new LinkedBlockingQueue<>();
    private final Semaphore noted = new Semaphore(0);
    private final Set<IBinder> tokens =
            Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));
    private volatile ICallback kept;

    public static void main(String[] args) {
        CallsService service = new CallsService();
        service.setExtension(new Doubler());
        ServiceManager.addService("types", new TypesService());
        ServiceManager.addService("calls", service);
        Binder.joinThreadPool();
    }

    @Override
    protected void dump(FileDescriptor fd, PrintWriter out, String[] args) {
        out.println("dumped " + String.join("+", args));
    }

    @Override
    public int callBack(ICallback callback, int question) throws RemoteException {
        return callback.ask(question);
    }

    @Override
    public String meet(int count) {
        if (arrived.incrementAndGet() == count) {
            met.complete(null);
        }
        met.join();
        return Thread.currentThread().getName();
    }

    @Override
    public void note(int number) {
        gate.join();
        notes.add(number);
        noted.release();
    }

    @Override
    public void openGate() {
        gate.complete(null);
    }

    @Override
    public int[] awaitNotes(int count) {
        noted.acquireUninterruptibly(count);
        return notes.stream().mapToInt(Integer::intValue).toArray();
    }

    @Override
    public int[] identities() {
        Check.equal(true, isDirectlyHandlingTransaction());
        int[] ids = {getCallingPid(), getCallingUid(), 0, 0, 0, 0};
        long token = clearCallingIdentity();
        ids[2] = getCallingPid();
        ids[3] = getCallingUid();
        restoreCallingIdentity(token);
        ids[4] = getCallingPid();
        ids[5] = getCallingUid();
        return ids;
    }

    @Override
    public void fail(String className, String message) {
        Object thrown;
        try {
            Class<?> type = Class.forName(className);
            thrown = message == null ? type.getConstructor().newInstance()
                                     : type.getConstructor(String.class).newInstance(message);
        } catch (ReflectiveOperationException e) {
            throw new AssertionError(e);
        }
        if (thrown instanceof Error error) {
            throw error;
        }
        throw(RuntimeException) thrown;
    }

    @Override
    public void failOneway() {
        throw new IllegalStateException("nobody is listening");
    }

    @Override
    public byte[] zeros(int count, byte[] ballast) {
        return new byte[count];
    }

    static String readAll(ParcelFileDescriptor file) {
        try (InputStream in = new ParcelFileDescriptor.AutoCloseInputStream(file)) {
            return new String(in.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public String read(ParcelFileDescriptor[] files, FileDescriptor raw) {
        StringBuilder text = new StringBuilder();
        for (ParcelFileDescriptor file : files) {
            text.append(file == null ? "null" : readAll(file)).append(' ');
        }
        return text + readAll(new ParcelFileDescriptor(raw));
    }

    @Override
    public ParcelFileDescriptor pipeHolding(String text) {
        try {
            ParcelFileDescriptor[] ends = ParcelFileDescriptor.createPipe();
            try (OutputStream out = new ParcelFileDescriptor.AutoCloseOutputStream(ends[1])) {
                out.write(text.getBytes(UTF_8));
            }
            return ends[0];
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public IBinder makeToken() {
        IBinder token = new Doubler();
        tokens.add(token);
        return token;
    }

    @Override
    public int liveTokens() {
        collect();
        return tokens.size();
    }

    @Override
    public void keep(ICallback callback) {
        kept = callback;
    }

    @Override
    public int askKept(int question) throws RemoteException {
        return kept.ask(question);
    }

    @Override
    public void collect() {
        System.gc();
    }

    @Override
    public void hang(ICallback entered) throws RemoteException {
        entered.ask((int) ProcessHandle.current().pid());
        new CompletableFuture<Void>().join();
    }
}
