package example;

import android.os.RemoteException;
import android.os.ServiceManager;

/** Usage: PowerClient [wake|sleep REASON]. Changes the state if asked to, and prints it. */
public final class PowerClient {
    public static void main(String[] args) throws RemoteException {
        if (args.length != 0 && (args.length != 2 || !args[0].matches("wake|sleep"))) {
            System.err.println("Usage: PowerClient [wake|sleep REASON]");
            System.exit(2);
        }
        IPower power = IPower.Stub.asInterface(ServiceManager.waitForService("power"));
        if (args.length == 2) {
            power.setAwake(args[0].equals("wake"), args[1]);
        }
        System.out.println(power.isAwake() ? "awake" : "asleep");
    }
}
