package android.os;

/** A failure with a code whose meaning the service defines. Crosses a call. */
public class ServiceSpecificException extends RuntimeException {
    private static final long serialVersionUID = 1;

    public final int errorCode;

    public ServiceSpecificException(int errorCode) {
        this(errorCode, null);
    }

    public ServiceSpecificException(int errorCode, String message) {
        super(message);
        this.errorCode = errorCode;
    }

    @Override
    public String toString() {
        return super.toString() + " (code " + errorCode + ")";
    }
}
