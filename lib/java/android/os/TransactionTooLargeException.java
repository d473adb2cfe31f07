package android.os;

/** A call or its reply does not fit into the receiver's buffer. */
public class TransactionTooLargeException extends RemoteException {
    private static final long serialVersionUID = 1;

    public TransactionTooLargeException() {}

    public TransactionTooLargeException(String message) {
        super(message);
    }
}
