package check;

import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;

/** Usage: Check CLASS.METHOD... Runs these static methods, and prints "ok" if none throws. */
final class Check {
    static final long PATIENCE_SECONDS = 60;

    interface Action {
        void run() throws Exception;
    }

    public static void main(String[] args) throws ReflectiveOperationException {
        for (String name : args) {
            String[] parts = name.split("\\.");
            Class.forName("check." + parts[0]).getDeclaredMethod(parts[1]).invoke(null);
        }
        System.out.println("ok");
    }

    static void equal(Object expected, Object actual) {
        if (!Objects.deepEquals(expected, actual)) {
            throw new AssertionError(
                    "expected, and found: " + Arrays.deepToString(new Object[] {expected, actual}));
        }
    }

    static void same(Object expected, Object actual) {
        if (expected != actual) {
            throw new AssertionError("expected the very object " + expected + ", not " + actual);
        }
    }

    /** A subclass of {@code type} does not count. */
    static <T extends Throwable> T fails(Class<T> type, Action action) {
        try {
            action.run();
        } catch (Exception e) {
            if (e.getClass() != type) {
                throw new AssertionError("expected " + type.getName(), e);
            }
            return type.cast(e);
        }
        throw new AssertionError("expected " + type.getName() + ", but nothing was thrown");
    }

    /** Collects garbage until the condition holds. */
    static void eventually(String what, Callable<Boolean> condition) throws Exception {
        long start = System.nanoTime();
        while (!condition.call()) {
            if (System.nanoTime() - start > TimeUnit.SECONDS.toNanos(PATIENCE_SECONDS)) {
                throw new AssertionError("never became true: " + what);
            }
            System.gc();
            Thread.sleep(10);
        }
    }
}
