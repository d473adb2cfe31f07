package check;

import static android.os.ParcelFileDescriptor.MODE_APPEND;
import static android.os.ParcelFileDescriptor.MODE_CREATE;
import static android.os.ParcelFileDescriptor.MODE_READ_ONLY;
import static android.os.ParcelFileDescriptor.MODE_TRUNCATE;
import static android.os.ParcelFileDescriptor.MODE_WRITE_ONLY;
import static check.CallsService.readAll;
import static check.Check.equal;
import static check.Check.eventually;
import static check.Check.fails;

import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import android.os.Parcelable;
import java.io.File;
import java.io.FileDescriptor;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.ref.Reference;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

final class Descriptors {
    private static void write(ParcelFileDescriptor file, String text) throws IOException {
        try (OutputStream out = new ParcelFileDescriptor.AutoCloseOutputStream(file)) {
            out.write(text.getBytes());
        }
    }

    /** Counts by what they lead to, because the JVM opens and closes files of its own. */
    private static int copiesOf(Path target) throws IOException {
        int count = 0;
        for (File link : new File("/proc/self/fd").listFiles()) {
            try {
                count += Files.readSymbolicLink(link.toPath()).equals(target) ? 1 : 0;
            } catch (NoSuchFileException closedMeanwhile) {
                continue;
            }
        }
        return count;
    }

    private static Path targetOf(ParcelFileDescriptor file) throws IOException {
        return Files.readSymbolicLink(Path.of("/proc/self/fd/" + file.getFd()));
    }

    static void travel() throws Exception {
        ICalls service = Calls.SERVICE;
        ParcelFileDescriptor[] files = {service.pipeHolding("one"), null, service.pipeHolding("2")};
        ParcelFileDescriptor raw = service.pipeHolding("raw");
        equal("one null 2 raw", service.read(files, raw.getFileDescriptor()));
        equal(1, copiesOf(targetOf(files[0])));
        files[0].close();
        equal(1, copiesOf(targetOf(raw)));

        Parcel parcel = Parcel.obtain();
        FileDescriptor[] read = new FileDescriptor[1];
        parcel.writeRawFileDescriptorArray(new FileDescriptor[] {raw.getFileDescriptor()});
        parcel.setDataPosition(0);
        parcel.readRawFileDescriptorArray(read);
        parcel.recycle();
        equal(2, copiesOf(targetOf(raw)));
        raw.close();
    }

    static void files() throws IOException {
        File path = new File("file");
        fails(FileNotFoundException.class, () -> ParcelFileDescriptor.open(path, MODE_READ_ONLY));
        fails(IllegalArgumentException.class, () -> ParcelFileDescriptor.open(path, MODE_CREATE));
        write(ParcelFileDescriptor.open(path, MODE_WRITE_ONLY | MODE_CREATE), "too long");
        write(ParcelFileDescriptor.open(path, MODE_WRITE_ONLY | MODE_TRUNCATE), "ab");
        write(ParcelFileDescriptor.open(path, MODE_WRITE_ONLY | MODE_APPEND), "c");

        ParcelFileDescriptor file = ParcelFileDescriptor.open(path, MODE_READ_ONLY);
        equal(3L, file.getStatSize());
        fails(IOException.class, () -> write(file.dup(), "read only"));
        equal("abc", readAll(ParcelFileDescriptor.adoptFd(file.detachFd())));
        fails(IllegalStateException.class, file::getFd);
        fails(IOException.class, file::dup);
        file.close();

        ParcelFileDescriptor[] sockets = ParcelFileDescriptor.createSocketPair();
        equal(-1L, sockets[0].getStatSize());
        write(sockets[0], "across");
        equal("across", readAll(sockets[1]));
    }

    static void closing() throws Exception {
        ParcelFileDescriptor file = ParcelFileDescriptor.createPipe()[0];
        Path pipe = targetOf(file);
        eventually("the other end is collected", () -> copiesOf(pipe) == 1);

        Parcel parcel = Parcel.obtain();
        parcel.writeTypedObject(file, Parcelable.PARCELABLE_WRITE_RETURN_VALUE);
        equal(false, file.getFileDescriptor().valid());
        equal(true, parcel.hasFileDescriptors());
        equal(1, copiesOf(pipe));
        Reference.reachabilityFence(parcel);
        parcel = null;
        eventually("the parcel is collected", () -> copiesOf(pipe) == 0);
    }

    /** Android's reliable pipes send a second descriptor. */
    static void statusChannel() throws IOException {
        ParcelFileDescriptor data = ParcelFileDescriptor.createPipe()[0];
        ParcelFileDescriptor[] channel = ParcelFileDescriptor.createSocketPair();
        Parcel parcel = Parcel.obtain();
        parcel.writeInt(1);
        parcel.writeFileDescriptor(data.getFileDescriptor());
        parcel.writeFileDescriptor(channel[0].getFileDescriptor());
        parcel.setDataPosition(0);

        ParcelFileDescriptor read = ParcelFileDescriptor.CREATOR.createFromParcel(parcel);
        equal(0, parcel.dataAvail());
        parcel.recycle();
        equal(1, copiesOf(targetOf(channel[0])));
        equal(targetOf(data), targetOf(read));
        for (ParcelFileDescriptor each : new ParcelFileDescriptor[] {data, read, channel[0]}) {
            each.close();
        }
    }
}
