package check;

import static check.Check.equal;
import static check.Check.fails;
import static check.Check.same;

import android.os.BadParcelableException;
import android.os.Binder;
import android.os.IBinder;
import android.os.NetworkOnMainThreadException;
import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import android.os.RemoteException;
import android.os.ServiceManager;
import android.os.TransactionTooLargeException;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;

/** How calls are delivered, and how they fail. */
final class Calls {
    static final ICalls SERVICE = ICalls.Stub.asInterface(ServiceManager.waitForService("calls"));

    static <T> List<Future<T>> together(int count, Callable<T> task) throws InterruptedException {
        ExecutorService threads = Executors.newFixedThreadPool(count);
        try {
            return threads.invokeAll(Collections.nCopies(count, task));
        } finally {
            threads.shutdown();
        }
    }

    static void nested() throws RemoteException {
        Thread caller = Thread.currentThread();
        ICallback factorial = new ICallback.Stub() {
            @Override
            public int ask(int n) throws RemoteException {
                same(caller, Thread.currentThread());
                return n == 0 ? 1 : n * SERVICE.callBack(this, n - 1);
            }
        };
        equal(3628800, SERVICE.callBack(factorial, 10));
    }

    static void pool() throws Exception {
        Set<String> names = new HashSet<>();
        for (Future<String> name : together(8, () -> SERVICE.meet(8))) {
            equal(true, name.get().matches("main|binder:\\d+"));
            names.add(name.get());
        }
        equal(8, names.size());
    }

    static void oneway() throws RemoteException {
        for (int i = 0; i < 200; i++) {
            SERVICE.note(i);
        }
        equal(new int[0], SERVICE.awaitNotes(0));
        SERVICE.openGate();
        equal(IntStream.range(0, 200).toArray(), SERVICE.awaitNotes(200));
    }

    /** For uid 1234, against a service of root's. */
    static void identity() throws RemoteException {
        int pid = (int) ProcessHandle.current().pid();
        int servicePid = Integer.getInteger("service.pid");
        equal(new int[] {pid, 1234, servicePid, 0, pid, 1234}, SERVICE.identities());
        equal(List.of(pid, 1234, false),
                List.of(Binder.getCallingPid(), Binder.getCallingUid(),
                        Binder.isDirectlyHandlingTransaction()));
    }

    static void exceptions() {
        for (Class<? extends Exception> type :
                List.of(SecurityException.class, BadParcelableException.class,
                        IllegalArgumentException.class, NullPointerException.class,
                        IllegalStateException.class, UnsupportedOperationException.class)) {
            equal("%s 😀", fails(type, () -> SERVICE.fail(type.getName(), "%s 😀")).getMessage());
            equal(null, fails(type, () -> SERVICE.fail(type.getName(), null)).getMessage());
        }
        fails(NetworkOnMainThreadException.class,
                () -> SERVICE.fail(NetworkOnMainThreadException.class.getName(), null));
        fails(IllegalArgumentException.class,
                () -> SERVICE.fail(NumberFormatException.class.getName(), "a subclass, a \0"));

        ICallback refusing = new ICallback.Stub() {
            @Override
            public int ask(int question) {
                throw new SecurityException("there and back");
            }
        };
        equal("there and back",
                fails(SecurityException.class, () -> SERVICE.callBack(refusing, 0)).getMessage());
    }

    static void strayExceptions() throws RemoteException {
        SERVICE.fail(ArithmeticException.class.getName(), "cannot cross");
        fails(RuntimeException.class, () -> SERVICE.fail(InternalError.class.getName(), "grave"));
        SERVICE.failOneway();
        SERVICE.openGate();
        SERVICE.note(1);
        equal(new int[] {1}, SERVICE.awaitNotes(1));
    }

    static void tooLarge() throws RemoteException {
        fails(TransactionTooLargeException.class, () -> SERVICE.zeros(0, new byte[2 << 20]));
        fails(TransactionTooLargeException.class, () -> SERVICE.zeros(2 << 20, null));
        for (int i = 0; i < 5; i++) {
            equal(900000, SERVICE.zeros(900000, new byte[900000]).length);
        }
    }

    static void wrongCalls() throws RemoteException {
        IBinder binder = SERVICE.asBinder();
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        equal(false, binder.transact(IBinder.LAST_CALL_TRANSACTION, data, reply, 0));
        fails(SecurityException.class, () -> ITypes.Stub.asInterface(binder).echoBoolean(true));
        fails(NullPointerException.class, () -> binder.transact(1, null, reply, 0));
        reply.recycle();
        fails(IllegalStateException.class, () -> binder.transact(1, data, reply, 0));
    }

    static void builtIn() throws Exception {
        IBinder binder = SERVICE.asBinder();
        equal(true, binder.pingBinder());
        equal("check.ICalls", binder.getInterfaceDescriptor());
        equal(8, ICallback.Stub.asInterface(binder.getExtension()).ask(4));
        same(binder.getExtension(), binder.getExtension());
        same(null, binder.getExtension().getExtension());

        ParcelFileDescriptor[] pipe = ParcelFileDescriptor.createPipe();
        binder.dump(pipe[1].getFileDescriptor(), new String[] {"a", "😀"});
        binder.dumpAsync(pipe[1].getFileDescriptor(), null);
        pipe[1].close();
        equal("dumped a+😀\ndumped \n", CallsService.readAll(pipe[0]));
    }
}
