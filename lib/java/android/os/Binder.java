package android.os;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.io.UncheckedIOException;

/** An object that this process serves. It is not collected while another process refers to it. */
public class Binder implements IBinder {
    private static final int EXTENSION_TRANSACTION = 0x5f455854;

    /** These two are for objects.c, which explains the first. */
    private long peer;
    private volatile boolean vintf;

    private volatile IInterface owner;
    private volatile String descriptor;
    private volatile IBinder extension;

    public Binder() {}

    public Binder(String descriptor) {
        this.descriptor = descriptor;
    }

    /** The caller's pid: 0 for a oneway call, and our own outside a call. */
    public static final int getCallingPid() {
        return Native.callingPid();
    }

    /** The caller's effective uid, or our own outside a call. */
    public static final int getCallingUid() {
        return Native.callingUid();
    }

    /** Whether this thread is handling a call from another process. */
    public static final boolean isDirectlyHandlingTransaction() {
        return Native.callingIsRemote();
    }

    /** Makes this process the caller, until the result goes to {@link #restoreCallingIdentity}. */
    public static final long clearCallingIdentity() {
        return Native.callingClear();
    }

    public static final void restoreCallingIdentity(long token) {
        Native.callingRestore(token);
    }

    public static final void flushPendingCommands() {
        Native.flush();
    }

    /** Serves calls on this thread too, for as long as the process lives. */
    public static final void joinThreadPool() {
        Native.joinPool();
    }

    public void attachInterface(IInterface owner, String descriptor) {
        this.owner = owner;
        this.descriptor = descriptor;
    }

    /** Promises a stable interface. Call it before the object is first sent. */
    public final void markVintfStability() {
        vintf = true;
    }

    public final void setExtension(IBinder extension) {
        this.extension = extension;
    }

    @Override
    public final IBinder getExtension() {
        return extension;
    }

    @Override
    public String getInterfaceDescriptor() {
        return descriptor;
    }

    @Override
    public boolean pingBinder() {
        return true;
    }

    @Override
    public boolean isBinderAlive() {
        return true;
    }

    @Override
    public IInterface queryLocalInterface(String descriptor) {
        return descriptor != null && descriptor.equals(this.descriptor) ? owner : null;
    }

    /** Does nothing: a local object dies only with its recipients. */
    @Override
    public void linkToDeath(DeathRecipient recipient, int flags) {}

    @Override
    public boolean unlinkToDeath(DeathRecipient recipient, int flags) {
        return true;
    }

    @Override
    public void dump(FileDescriptor fd, String[] args) {
        PrintWriter out = new PrintWriter(new OutputStreamWriter(new FileOutputStream(fd), UTF_8));
        try {
            dump(fd, out, args);
        } catch (SecurityException e) {
            out.println("Security exception: " + e.getMessage());
            throw e;
        } catch (RuntimeException e) {
            e.printStackTrace(out);
        } finally {
            out.flush();
        }
    }

    @Override
    public void dumpAsync(FileDescriptor fd, String[] args) {
        new Thread(() -> dump(fd, args), "binder-dump").start();
    }

    /** Override this to describe the service's state to dumpsys. */
    protected void dump(FileDescriptor fd, PrintWriter out, String[] args) {}

    /** Calls {@link #onTransact} on this thread, with the caller's own parcels. */
    @Override
    public final boolean transact(int code, Parcel data, Parcel reply, int flags)
            throws RemoteException {
        if (data != null) {
            data.setDataPosition(0);
        }
        boolean handled = onTransact(code, data, reply, flags);
        if (reply != null) {
            reply.setDataPosition(0);
        }
        return handled;
    }

    /**
     * Handles a call. The parcels are valid until it returns.
     *
     * @return false if {@code code} is unknown
     */
    protected boolean onTransact(int code, Parcel data, Parcel reply, int flags)
            throws RemoteException {
        if (code == INTERFACE_TRANSACTION) {
            reply.writeString(getInterfaceDescriptor());
        } else if (code == DUMP_TRANSACTION) {
            answerDump(data, reply);
        } else {
            return false;
        }
        return true;
    }

    private void answerDump(Parcel data, Parcel reply) {
        try (ParcelFileDescriptor out = data.readFileDescriptor()) {
            if (out != null) {
                dump(out.getFileDescriptor(), data.createStringArray());
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        if (reply != null) {
            reply.writeNoException();
        }
    }

    /** Called from C, with parcels that last only as long as the call. */
    private boolean serve(int code, long request, long response, int flags) {
        Parcel data = Parcel.borrow(request);
        Parcel reply = Parcel.borrow(response);
        try {
            if (code == EXTENSION_TRANSACTION) {
                reply.writeStrongBinder(extension);
                return true;
            }
            return onTransact(code, data, reply, flags);
        } catch (RemoteException | RuntimeException e) {
            if ((flags & FLAG_ONEWAY) == 0) {
                reply.setDataSize(0);
                if (reply.tryWriteException(e)) {
                    return true;
                }
            }
            report("Call " + code + " to " + getClass().getName()
                            + " threw an exception that cannot reach its caller",
                    e);
            return false;
        } finally {
            data.recycle();
            reply.recycle();
        }
    }

    static void report(String message, Exception e) {
        System.getLogger(Binder.class.getName()).log(System.Logger.Level.ERROR, message, e);
    }
}
