package check;

import static check.Calls.SERVICE;
import static check.Check.equal;
import static check.Check.eventually;
import static check.Check.fails;
import static check.Check.same;

import android.os.DeadObjectException;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import android.os.ServiceManager;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** Garbage collection on both sides, and death. */
final class Lifetimes {
    static void proxies() throws Exception {
        List<IBinder> tokens = new ArrayList<>();
        for (int i = 0; i < 100; i++) {
            tokens.add(SERVICE.makeToken());
        }
        System.gc();
        equal(100, SERVICE.liveTokens());
        tokens.subList(1, 100).clear();
        eventually("the dropped tokens are collected", () -> SERVICE.liveTokens() == 1);
        equal(2, ICallback.Stub.asInterface(tokens.get(0)).ask(1));
    }

    static void binders() throws Exception {
        Doubler callback = new Doubler();
        WeakReference<Doubler> weak = new WeakReference<>(callback);
        SERVICE.keep(callback);
        callback = null;
        System.gc();
        equal(6, SERVICE.askKept(3));

        SERVICE.keep(null);
        eventually("the callback is collected", () -> {
            SERVICE.collect();
            return weak.get() == null;
        });
    }

    static void recipients() throws Exception {
        IBinder.DeathRecipient recipient = new Mourner();
        WeakReference<Object> weak = new WeakReference<>(recipient);
        SERVICE.makeToken().linkToDeath(recipient, 0);
        recipient = null;
        eventually("the link ends with its proxy", () -> weak.get() == null);
    }

    /** Peers and proxies are made and released all the time, while other threads want them. */
    static void churn() throws Exception {
        Doubler shared = new Doubler();
        List<Future<Object>> results = Calls.together(4, () -> {
            for (int i = 0; i < 300; i++) {
                Parcel parcel = Parcel.obtain();
                parcel.writeStrongBinder(shared);
                parcel.recycle();
                equal(2 * i, ICallback.Stub.asInterface(SERVICE.asBinder().getExtension()).ask(i));
                equal(2 * i, SERVICE.callBack(shared, i));
                if (i % 30 == 0) {
                    SERVICE.collect();
                    System.gc();
                }
            }
            return null;
        });
        for (Future<Object> result : results) {
            result.get();
        }
    }

    private static final class Mourner implements IBinder.DeathRecipient {
        final BlockingQueue<IBinder> deaths = new LinkedBlockingQueue<>();

        @Override
        public void binderDied() {
            throw new AssertionError("the form with an argument comes first");
        }

        @Override
        public void binderDied(IBinder who) {
            deaths.add(who);
        }

        IBinder await() throws InterruptedException {
            return deaths.poll(Check.PATIENCE_SECONDS, TimeUnit.SECONDS);
        }
    }

    static void death() throws InterruptedException, RemoteException {
        IBinder binder = SERVICE.asBinder();
        Mourner unlinked = new Mourner();
        Mourner twice = new Mourner();
        binder.linkToDeath(unlinked, 0);
        binder.linkToDeath(twice, 0);
        binder.linkToDeath(twice, 0);
        equal(true, binder.unlinkToDeath(unlinked, 0));
        fails(NoSuchElementException.class, () -> binder.unlinkToDeath(unlinked, 0));
        equal(true, binder.isBinderAlive());

        ICallback killer = new ICallback.Stub() {
            @Override
            public int ask(int pid) {
                ProcessHandle.of(pid).orElseThrow().destroyForcibly();
                return 0;
            }
        };
        fails(DeadObjectException.class, () -> SERVICE.hang(killer));
        same(binder, twice.await());
        same(binder, twice.await());
        equal(0, unlinked.deaths.size());

        fails(DeadObjectException.class, SERVICE::collect);
        fails(DeadObjectException.class, () -> SERVICE.note(0));
        fails(DeadObjectException.class, () -> binder.linkToDeath(twice, 0));
        equal(List.of(false, false, false),
                List.of(binder.isBinderAlive(), binder.pingBinder(),
                        binder.unlinkToDeath(twice, 0)));
    }

    /** Of the C service, which the test kills when it has read the first line. */
    static void deathOfC() throws InterruptedException, RemoteException {
        IBinder binder = ServiceManager.waitForService("mixed");
        Mourner mourner = new Mourner();
        binder.linkToDeath(mourner, 0);
        System.out.println("linked");
        same(binder, mourner.await());
        fails(DeadObjectException.class, () -> IMixed.Stub.asInterface(binder).fail(0, ""));
    }
}
