package android.os;

import android.util.AndroidException;

/** A call to another process failed on its way. */
public class RemoteException extends AndroidException {
    private static final long serialVersionUID = 1;

    public RemoteException() {}

    public RemoteException(String message) {
        super(message);
    }

    public RuntimeException rethrowAsRuntimeException() {
        throw new RuntimeException(this);
    }
}
