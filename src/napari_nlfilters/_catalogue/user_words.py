"""How people name a fault or a wish, for the operations that answer it."""

_PHRASES = {
    "median": "salt and pepper noise, speckle, denoise, remove noise, dust",
    "minimum": "erode, erosion, shrink objects, thicken text, morphology",
    "maximum": "dilate, dilation, grow objects, expand, morphology",
    "opening": "open, morphology, remove small objects, suppress features",
    "closing": "close, morphology, fill holes, bridge gaps",
    "top_hat": "enhance spots, puncta, foci, speckles, small features, bottom hat, morphology",
    "majority": "mode filter, smooth labels, smooth mask",
    "variance": "local standard deviation, std, texture",
    "sigma_filter": "Lee filter, selective blur",
    "symmetric_nearest_mean": "Kuwahara, SNN",
    "remove_outliers": "dead pixels, cold pixels, bad pixels, dust and scratches, spikes, zingers",
    "remove_hot_pixels": (
        "cosmic rays, stuck pixels, dead pixels, defective pixels, bright dots, spikes"
    ),
    "remove_impulses": "salt and pepper noise",
    "fill_missing": "NaN, no data, interpolate gaps",
    "bilateral": "edge-preserving smoothing, surface blur, smart blur, keep edges",
    "anisotropic_diffusion": "Perona-Malik, edge-preserving smoothing",
    "total_variation": "TV, ROF, Chambolle",
    "non_local_means": "NLM, denoise, reduce noise, patch",
    "dct_denoise": (
        "denoise, remove noise, noise reduction, noisy, grain, SNR, Gaussian noise, BM3D"
    ),
    "camera_denoise": (
        "remove noise, shot noise, Poisson noise, read noise, photon, low light, sCMOS, EMCCD, "
        "confocal"
    ),
    "movie_denoise": (
        "temporal noise, video, time-lapse noise, calcium imaging, Kalman stack filter"
    ),
    "mean": "average, box blur, smooth, moving average, running average",
    "weighted_mean": "convolution, custom kernel",
    "gaussian": "blur, smooth, soften, low pass",
    "unsharp_mask": "sharpen, sharper, blurry, crisp, enhance edges, enhance detail",
    "difference_of_gaussians": "band pass, high pass, Laplacian of Gaussian, Mexican hat, blobs",
    "subtract_background": (
        "remove background, background correction, haze, autofluorescence, baseline, uneven "
        "background, sliding paraboloid"
    ),
    "remove_stripes": (
        "destripe, banding, streaks, curtaining, horizontal lines, vertical lines, column noise, "
        "row noise, fixed pattern"
    ),
    "remove_borders": "black edges, dark margins, white margins, page frame, gutter, content",
    "deskew": "straighten, skew, crooked, tilted, slanted, rotate page",
    "binarize": (
        "black and white, bitonal, monochrome, 1-bit, local threshold, adaptive threshold, "
        "Sauvola, Niblack, OCR, text, bleed-through"
    ),
    "whiten_paper": (
        "yellowed, stains, page background, shadows on a page, show-through, bleed-through, page "
        "illumination"
    ),
    "remove_specks": "despeckle a scan, dirt, dust, dots, small particles",
    "descreen": "moire, halftone, raster, magazine, newspaper",
    "inpaint": "heal, retouch, repair, scratches, erase, fill region, content-aware fill, clone",
    "combine": (
        "arithmetic, calculator, add images, subtract images, multiply, divide, ratio, "
        "difference, apply mask, offset, two channels"
    ),
    "correct_flat_field": (
        "flatfield, uneven illumination, illumination correction, vignetting, shading, dark "
        "frame, dark current, darkfield, bias, gain, blank, calibration"
    ),
    "estimate_shading": (
        "uneven illumination, illumination function, illumination profile, vignetting, tiles, "
        "mosaic, stitching seams, retrospective"
    ),
    "flatten_illumination": (
        "uneven illumination, uneven lighting, gradient, vignetting, shading, dark corners"
    ),
    "homomorphic": "local contrast, Retinex",
    "project": (
        "MIP, maximum intensity projection, max projection, z projection, flatten stack, "
        "collapse, average frames, sum slices, mean of a stack, 3D to 2D"
    ),
    "bin_pixels": (
        "binning, downsample, downscale, resize, scale down, shrink, reduce size, lower resolution"
    ),
    "crop": (
        "cut out, trim, substack, subset, ROI, region of interest, rectangle, selection, keep "
        "slices, remove slices, delete frames, extract channel, range of planes, z range, time "
        "points"
    ),
    "correct_drift": (
        "align, alignment, register, registration, stabilize, motion correction, movement, "
        "jitter, shaky, translation, shift between frames, cross-correlation"
    ),
    "correct_bleaching": (
        "photobleaching, fading, intensity decay, signal loss over time, flicker, exponential "
        "fit, normalize frames"
    ),
    "correct_line_shift": (
        "bidirectional scan, scan phase, resonant scanner, interlace, comb, zigzag, jagged, odd "
        "and even lines"
    ),
    "frequency_filter": "FFT, Fourier, low pass, high pass, band pass, notch",
    "remove_periodic_noise": "interference, hum, ripple, waves, fringes, repeating pattern",
    "anscombe": "variance stabilizing transform, VST",
    "equalize_histogram": "enhance contrast, low contrast, histogram equalization, CLAHE",
    "adjust_gamma": "mid-tones, curves, power law",
    "adjust_brightness_contrast": ("levels, window, brighten, darken, too dark, exposure, stretch"),
    "threshold": (
        "auto threshold, segment, binary mask, foreground, Otsu, global threshold, cutoff, "
        "minimum cross-entropy"
    ),
    "convert": (
        "bit depth, data type, dtype, float, double, integer, uint8, uint16, rescale intensity, "
        "normalize"
    ),
    "add_gaussian_noise": "simulate noise, synthetic noise, add grain",
    "add_speckle_noise": "speckle noise",
    "add_poisson_noise": "simulate shot noise",
}

USER_WORDS = {name: phrases.split(", ") for name, phrases in _PHRASES.items()}
