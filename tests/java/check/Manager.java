package check;

import static check.Check.equal;
import static check.Check.fails;
import static check.Check.same;

import android.os.Binder;
import android.os.IBinder;
import android.os.ServiceManager;
import java.util.concurrent.FutureTask;

final class Manager {
    static void names() throws Exception {
        Binder service = new Binder();
        same(null, ServiceManager.checkService("late"));
        same(null, ServiceManager.getService("late"));
        fails(ServiceManager.ServiceNotFoundException.class,
                () -> ServiceManager.getServiceOrThrow("late"));

        FutureTask<IBinder> waiter = new FutureTask<>(() -> ServiceManager.waitForService("late"));
        new Thread(waiter).start();
        ServiceManager.addService("early", new Binder());
        equal(false, waiter.isDone());
        ServiceManager.addService("late", service);
        same(service, waiter.get());
        same(service, ServiceManager.checkService("late"));
        same(service, ServiceManager.getService("late"));
        equal(new String[] {"early", "late", "manager"}, ServiceManager.listServices());

        fails(IllegalArgumentException.class, () -> ServiceManager.addService("a b", service));
        fails(IllegalArgumentException.class, () -> ServiceManager.checkService("late\0r"));
        fails(NullPointerException.class, () -> ServiceManager.addService("none", null));
        fails(NullPointerException.class, () -> ServiceManager.checkService(null));
    }

    /** The host declares only a.IFoo/one. */
    static void declared() {
        Binder stable = new Binder();
        stable.markVintfStability();
        equal(true, ServiceManager.isDeclared("a.IFoo/one"));
        equal(new String[] {"one"}, ServiceManager.getDeclaredInstances("a.IFoo"));
        same(null, ServiceManager.waitForDeclaredService("a.IFoo/two"));
        fails(IllegalArgumentException.class,
                () -> ServiceManager.addService("a.IFoo/two", stable));
        ServiceManager.addService("a.IFoo/one", stable);
        same(stable, ServiceManager.waitForDeclaredService("a.IFoo/one"));
    }

    /** Under ../policy.json. */
    static void deniedAdd() {
        ServiceManager.addService("open", new Binder());
        fails(SecurityException.class, () -> ServiceManager.addService("locked", new Binder()));
        same(null, ServiceManager.checkService("locked"));
    }

    static void deniedLookups() {
        fails(SecurityException.class, ServiceManager::listServices);
        ServiceManager.addService("hidden", new Binder());
        same(null, ServiceManager.checkService("hidden"));
        same(null, ServiceManager.waitForService("hidden"));
    }

    static void unreachable() {
        System.out.println(
                fails(IllegalStateException.class, () -> ServiceManager.getService("any"))
                        .getMessage());
    }
}
