package example;

oneway interface IPowerListener {
    void onChanged(boolean awake, String reason);
}
