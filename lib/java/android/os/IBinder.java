package android.os;

import java.io.FileDescriptor;

/** Something to call: a {@link Binder} in this process, or a {@link BinderProxy} for another's. */
public interface IBinder {
    int FIRST_CALL_TRANSACTION = 1;
    int LAST_CALL_TRANSACTION = 0x00ffffff;
    int PING_TRANSACTION = 0x5f504e47;
    int DUMP_TRANSACTION = 0x5f444d50;
    int INTERFACE_TRANSACTION = 0x5f4e5446;

    /** The call returns once the driver has it, and has no reply. */
    int FLAG_ONEWAY = 0x01;

    /** The driver wipes its copies of the request and the reply. */
    int FLAG_CLEAR_BUF = 0x20;

    /** Told, on a thread of the pool, that an object's process has gone. */
    interface DeathRecipient {
        void binderDied();

        default void binderDied(IBinder who) {
            binderDied();
        }
    }

    String getInterfaceDescriptor() throws RemoteException;

    /** Asks the object's process whether it is there. */
    boolean pingBinder();

    /** False once a call or a death notice has shown the object to be dead. */
    boolean isBinderAlive();

    /** The implementation, if the object is local and has this descriptor; otherwise null. */
    IInterface queryLocalInterface(String descriptor);

    /** The object that {@link Binder#setExtension} attached, or null. */
    default IBinder getExtension() throws RemoteException {
        throw new IllegalStateException(getClass().getName() + " does not support extensions");
    }

    void dump(FileDescriptor fd, String[] args) throws RemoteException;

    void dumpAsync(FileDescriptor fd, String[] args) throws RemoteException;

    /**
     * Makes a call. Both parcels stay the caller's, and {@code reply} may be null.
     *
     * @return false if the object does not know {@code code}
     */
    boolean transact(int code, Parcel data, Parcel reply, int flags) throws RemoteException;

    /**
     * The link keeps {@code recipient} alive, but not this proxy, and ends when that is collected.
     *
     * @throws DeadObjectException if the death has already been announced
     */
    void linkToDeath(DeathRecipient recipient, int flags) throws RemoteException;

    /**
     * @return false if the object has died, so that the recipient has been or will be called
     * @throws java.util.NoSuchElementException if it lives, and the recipient is not linked
     */
    boolean unlinkToDeath(DeathRecipient recipient, int flags);
}
