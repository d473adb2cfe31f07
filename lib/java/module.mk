# Only `java`, `install-java` and `check-programs` need a JDK, and the last does without one.

JAVA_HOME ?= $(patsubst %/bin/javac,%,$(realpath $(shell command -v javac)))
JNI_HEADER := $(wildcard $(JAVA_HOME)/include/jni.h)

JAVA_SOURCES := $(wildcard lib/java/android/*/*.java)
JAVA_CLASSES := $(BUILD)/obj/lib/java/classes
JAVA_JAR := $(BUILD)/java/binderbox.jar
JAVA_LIBRARY := $(BUILD)/java/libbinderbox-java.so

$(BUILD)/obj/lib/java/%.o $(BUILD)/lint/lib/java/%.tidy: PROJECT_CPPFLAGS += \
	-isystem $(JAVA_HOME)/include -isystem $(JAVA_HOME)/include/linux

$(JAVA_JAR): $(JAVA_SOURCES)
	$(call say,JAVAC,$@)
	@rm -rf $(JAVA_CLASSES) && mkdir -p $(@D)
	$(Q)$(JAVA_HOME)/bin/javac --release 11 -encoding UTF-8 -g -Xlint:all -Werror \
		-d $(JAVA_CLASSES) $^
	$(Q)$(JAVA_HOME)/bin/jar --create --file $@ -C $(JAVA_CLASSES) .

# It holds its own copy of libbinderbox, so that the two files work wherever they are put.
$(JAVA_LIBRARY): $(call objects,$(wildcard lib/java/jni/*.c)) $(LIBBINDERBOX)
	$(call say,LINK,$@)
	@mkdir -p $(@D)
	$(Q)$(CC) -shared $(PROJECT_LDFLAGS) $(LDFLAGS) -o $@ $^ -Wl,--exclude-libs,ALL,-z,nodelete

.PHONY: java install-java

ifdef JNI_HEADER
java: $(JAVA_JAR) $(JAVA_LIBRARY)
check-programs: java
else
java:
	$(error No JDK found: install one (on Debian, default-jdk-headless), or set JAVA_HOME)
endif

install-java: java
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)/binderbox" $(JAVA_JAR) $(JAVA_LIBRARY)
