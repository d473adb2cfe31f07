package check;

interface ICallback {
    int ask(int question);
}
