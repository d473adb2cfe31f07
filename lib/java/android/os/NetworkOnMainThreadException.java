package android.os;

/** An Android service broke its StrictMode policy. Crosses a call. */
public class NetworkOnMainThreadException extends RuntimeException {
    private static final long serialVersionUID = 1;
}
