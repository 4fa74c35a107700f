import ij.ImagePlus;
import ij.io.FileSaver;
import ij.io.Opener;
import ij.plugin.Filters3D;
import ij.plugin.filter.BackgroundSubtracter;
import ij.plugin.filter.GaussianBlur;
import ij.plugin.filter.RankFilters;
import ij.process.ImageProcessor;
import java.util.Arrays;
import java.util.Scanner;

/** Runs one of ImageJ's filters for each line of input, and answers with the seconds it took. */
public class Filter {
    public static void main(String[] paths) throws Exception {
        for (Scanner lines = new Scanner(System.in); lines.hasNextLine();) {
            String[] words = lines.nextLine().split(" ");
            double[] numbers = Arrays.stream(words).skip(1).mapToDouble(Double::parseDouble).toArray();
            ImagePlus image = new Opener().openImage(paths[0]);
            image.getProcessor().snapshot();
            long start = System.nanoTime();
            run(image, words[0], Arrays.copyOf(numbers, 3));
            double seconds = (System.nanoTime() - start) / 1e9;
            new FileSaver(image).saveAsTiff(paths[1]);
            System.out.println(seconds);
        }
        System.exit(0); // ImageJ's pool of threads would keep Java running.
    }

    static void run(ImagePlus image, String name, double[] n) throws Exception {
        ImageProcessor pixels = image.getProcessor();
        switch (name) {
            case "BALL": // radius, light background, create background
                new BackgroundSubtracter()
                        .rollingBallBackground(pixels, n[0], n[2] > 0, n[1] > 0, false, true, true);
                break;
            case "GAUSSIAN":
                new GaussianBlur().blurGaussian(pixels, n[0]);
                break;
            case "MEDIAN_3D": // the radii along x, y and z
                image.setStack(Filters3D.filter(image.getStack(), Filters3D.MEDIAN,
                        (float) n[0], (float) n[1], (float) n[2]));
                break;
            default: // radius, dark outliers or light background, threshold
                int kind = RankFilters.class.getField(name).getInt(null);
                new RankFilters().rank(pixels, n[0], kind, (int) n[1], (float) n[2], n[1] > 0, false);
        }
    }
}
