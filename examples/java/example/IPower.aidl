package example;

import example.IPowerListener;

interface IPower {
    boolean isAwake();
    void setAwake(boolean awake, String reason);
    void setListener(IPowerListener listener);
}
