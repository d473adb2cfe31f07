package android.os;

/** The object's process has died, or the driver could not deliver the call. */
public class DeadObjectException extends RemoteException {
    private static final long serialVersionUID = 1;

    public DeadObjectException() {}

    public DeadObjectException(String message) {
        super(message);
    }
}
