package check;

final class Doubler extends ICallback.Stub {
    @Override
    public int ask(int question) {
        return 2 * question;
    }
}
