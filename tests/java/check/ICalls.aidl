package check;

import check.ICallback;

interface ICalls {
    int callBack(ICallback callback, int question);

    /** Returns the thread's name once `count` calls are inside at the same time. */
    String meet(int count);

    /** Notes are taken only after openGate(). */
    oneway void note(int number);
    void openGate();
    int[] awaitNotes(int count);

    /** The caller's pid and uid: as they arrive, once cleared, and once restored. */
    int[] identities();

    void fail(String className, String message);
    oneway void failOneway();
    byte[] zeros(int count, in byte[] ballast);

    String read(in ParcelFileDescriptor[] files, in FileDescriptor raw);
    ParcelFileDescriptor pipeHolding(String text);

    IBinder makeToken();
    int liveTokens();
    void keep(ICallback callback);
    int askKept(int question);
    void collect();

    void hang(ICallback entered);
}
