package android.os;

import java.io.FileDescriptor;
import java.lang.ref.WeakReference;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Objects;

/**
 * An object of another process. There is one proxy for each, so {@code ==} compares objects. The
 * other process is told to let go when the proxy has been collected.
 */
public final class BinderProxy implements IBinder {
    /** By the address of the native proxy. Guarded by itself. */
    private static final Map<Long, WeakReference<BinderProxy>> PROXIES = new HashMap<>();

    /** A strong reference to a bb_object. */
    private final long object;

    /** What {@link #link} returned. A recipient may be linked repeatedly. Guarded by itself. */
    private final Map<DeathRecipient, Deque<Long>> links = new IdentityHashMap<>(1);

    private BinderProxy(long object) {
        this.object = object;
    }

    /** Called from C, which holds a reference meanwhile. */
    private static BinderProxy of(long object) {
        synchronized (PROXIES) {
            WeakReference<BinderProxy> known = PROXIES.get(object);
            BinderProxy proxy = known == null ? null : known.get();
            if (proxy == null) {
                proxy = new BinderProxy(object);
                WeakReference<BinderProxy> entry = new WeakReference<>(proxy);
                Native.refObject(object);
                Native.CLEANER.register(proxy, () -> release(object, entry));
                PROXIES.put(object, entry);
            }
            return proxy;
        }
    }

    /** A successor, with a reference of its own, may have taken the entry's place already. */
    private static void release(long object, WeakReference<BinderProxy> entry) {
        synchronized (PROXIES) {
            PROXIES.remove(object, entry);
        }
        Native.unrefObject(object);
    }

    @Override
    public native boolean transact(int code, Parcel data, Parcel reply, int flags)
            throws RemoteException;

    @Override public native boolean pingBinder();

    @Override public native boolean isBinderAlive();

    @Override public native String getInterfaceDescriptor() throws RemoteException;

    @Override public native IBinder getExtension() throws RemoteException;

    @Override
    public IInterface queryLocalInterface(String descriptor) {
        return null;
    }

    @Override
    public void dump(FileDescriptor fd, String[] args) throws RemoteException {
        requestDump(fd, args, 0);
    }

    @Override
    public void dumpAsync(FileDescriptor fd, String[] args) throws RemoteException {
        requestDump(fd, args, FLAG_ONEWAY);
    }

    private void requestDump(FileDescriptor fd, String[] args, int flags) throws RemoteException {
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        try {
            data.writeFileDescriptor(fd);
            data.writeStringArray(args == null ? new String[0] : args);
            transact(DUMP_TRANSACTION, data, reply, flags);
            reply.readException();
        } finally {
            data.recycle();
            reply.recycle();
        }
    }

    @Override
    public void linkToDeath(DeathRecipient recipient, int flags) throws RemoteException {
        Objects.requireNonNull(recipient);
        synchronized (links) {
            long link = link(recipient);
            links.computeIfAbsent(recipient, key -> new ArrayDeque<>(1)).push(link);
        }
    }

    @Override
    public boolean unlinkToDeath(DeathRecipient recipient, int flags) {
        Objects.requireNonNull(recipient);
        synchronized (links) {
            Deque<Long> own = links.get(recipient);
            if (own == null) {
                if (isBinderAlive()) {
                    throw new NoSuchElementException("the death recipient is not linked");
                }
                return false;
            }
            if (own.size() == 1) {
                links.remove(recipient);
            }
            return unlink(own.pop());
        }
    }

    /** Called from C, once for each link. */
    private void announceDeath(DeathRecipient recipient) {
        synchronized (links) {
            links.remove(recipient);
        }
        try {
            recipient.binderDied(this);
        } catch (RuntimeException e) {
            Binder.report("A death recipient threw an exception", e);
        }
    }

    private native long link(DeathRecipient recipient) throws RemoteException;

    private native boolean unlink(long link);
}
