package android.os;

/**
 * The client of the service manager. A refusal is a SecurityException, except that a name which the
 * policy hides looks like a missing one. With no device or no manager, the methods throw
 * IllegalStateException.
 */
public final class ServiceManager {
    private static final int DUMP_PRIORITY_DEFAULT = 8;
    private static final int FOR_EVER = -1;

    public static class ServiceNotFoundException extends Exception {
        private static final long serialVersionUID = 1;

        public ServiceNotFoundException(String name) {
            super("no service is registered as " + name);
        }
    }

    private ServiceManager() {}

    public static void addService(String name, IBinder service) {
        addService(name, service, false);
    }

    public static void addService(String name, IBinder service, boolean allowIsolated) {
        addService(name, service, allowIsolated, DUMP_PRIORITY_DEFAULT);
    }

    public static void addService(
            String name, IBinder service, boolean allowIsolated, int dumpPriority) {
        Native.addService(Native.encode(name), service, allowIsolated, dumpPriority);
    }

    /** The service, or null at once. */
    public static IBinder checkService(String name) {
        return Native.checkService(Native.encode(name));
    }

    /** The same, but a miss has the service started if it is on demand. */
    public static IBinder getService(String name) {
        return Native.waitForService(Native.encode(name), 0);
    }

    public static IBinder getServiceOrThrow(String name) throws ServiceNotFoundException {
        IBinder service = getService(name);
        if (service == null) {
            throw new ServiceNotFoundException(name);
        }
        return service;
    }

    /** Waits for the manager and the service. Null if the policy does not let us find it. */
    public static IBinder waitForService(String name) {
        try {
            return Native.waitForService(Native.encode(name), FOR_EVER);
        } catch (SecurityException e) {
            return null;
        }
    }

    /** The same, but null at once for a name that is not declared. */
    public static IBinder waitForDeclaredService(String name) {
        return isDeclared(name) ? waitForService(name) : null;
    }

    public static String[] listServices() {
        return Native.listServices();
    }

    public static boolean isDeclared(String name) {
        return Native.isDeclared(Native.encode(name));
    }

    public static String[] getDeclaredInstances(String iface) {
        return Native.declaredInstances(Native.encode(iface));
    }
}
