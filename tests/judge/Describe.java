import ij.CompositeImage;
import ij.ImagePlus;
import ij.io.Opener;
import ij.measure.Calibration;
import ij.process.ImageProcessor;
import ij.process.LUT;
import java.util.ArrayList;

/** Prints what ImageJ makes of a TIFF. */
public class Describe {
    public static void main(String[] arguments) {
        ImagePlus image = new Opener().openImage(arguments[0]);
        boolean isComposite = image.getCompositeMode() == CompositeImage.COMPOSITE;
        System.out.printf("%d channels, %d slices, %d frames, %s%n", image.getNChannels(),
                image.getNSlices(), image.getNFrames(), isComposite ? "composite" : "separate");
        Calibration size = image.getCalibration();
        System.out.printf("%s x %s x %s %s%n", size.pixelWidth, size.pixelHeight, size.pixelDepth,
                size.getUnit().replace("\u00b5", "u"));
        for (LUT lut : image.getLuts()) {
            System.out.printf("%06x from %s to %s%n", lut.getRGB(255) & 0xffffff, lut.min, lut.max);
        }
        ArrayList<Long> sums = new ArrayList<>();
        for (int plane = 1; plane <= image.getStackSize(); plane++) {
            ImageProcessor pixels = image.getStack().getProcessor(plane);
            long sum = 0;
            for (int n = 0; n < pixels.getPixelCount(); n++) {
                sum += pixels.get(n);
            }
            sums.add(sum);
        }
        System.out.println("sums " + sums);
    }
}
