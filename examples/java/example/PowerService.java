package example;

import android.os.Binder;
import android.os.RemoteException;
import android.os.ServiceManager;

/**
 * power-service.c in Java: anyone may ask whether the device is awake, but no app may change it.
 */
public final class PowerService extends IPower.Stub {
    private static final int FIRST_APP_UID = 10000;

    // Calls arrive on several threads.
    private boolean awake = true;
    private IPowerListener listener;

    @Override
    public synchronized boolean isAwake() {
        return awake;
    }

    @Override
    public synchronized void setAwake(boolean awake, String reason) {
        if (getCallingUid() >= FIRST_APP_UID) {
            throw new SecurityException("uid " + getCallingUid() + " is an app");
        }
        this.awake = awake;
        try {
            if (listener != null) {
                listener.onChanged(awake, reason); // oneway: no client can stall us
            }
        } catch (RemoteException e) {
            listener = null;
        }
    }

    @Override
    public synchronized void setListener(IPowerListener listener) {
        this.listener = listener;
    }

    public static void main(String[] args) {
        ServiceManager.addService("power", new PowerService());
        Binder.joinThreadPool();
    }
}
