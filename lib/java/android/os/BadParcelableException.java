package android.os;

import android.util.AndroidRuntimeException;

/** A parcel does not hold what its reader expects. Crosses a call. */
public class BadParcelableException extends AndroidRuntimeException {
    private static final long serialVersionUID = 1;

    public BadParcelableException() {}

    public BadParcelableException(String message) {
        super(message);
    }

    public BadParcelableException(String message, Throwable cause) {
        super(message, cause);
    }

    public BadParcelableException(Exception cause) {
        super(cause);
    }
}
