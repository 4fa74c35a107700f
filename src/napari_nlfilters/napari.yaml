# Written by scripts/make_manifest.py.
name: napari-nlfilters
display_name: NL Filters
icon: napari_nlfilters:icon.png
categories:
- Image Processing
- Measurement
contributions:
  commands:
  - id: napari-nlfilters.filter_dock
    title: Filter
    python_name: napari_nlfilters._widgets.loading:FilterDock
  - id: napari-nlfilters.chain_dock
    title: Chain
    python_name: napari_nlfilters._widgets.loading:ChainDock
  - id: napari-nlfilters.inspect_dock
    title: Inspect
    python_name: napari_nlfilters._widgets.loading:InspectDock
  - id: napari-nlfilters.compare_dock
    title: Compare
    python_name: napari_nlfilters._widgets.loading:CompareDock
  - id: napari-nlfilters.sample_experiment
    title: 'Experiment: a folder of stacks, with dark and flat frames'
    python_name: napari_nlfilters._workbench.files.samples:experiment
  - id: napari-nlfilters.sample_movie
    title: Time-lapse that drifts and fades, in which one cell lights up
    python_name: napari_nlfilters._workbench.files.samples:movie
  - id: napari-nlfilters.sample_tissue
    title: Stained tissue, 16-bit, with shot noise and hot pixels
    python_name: napari_nlfilters._workbench.files.samples:tissue
  - id: napari-nlfilters.sample_beads
    title: Beads in 3-D, 16-bit, with shot noise
    python_name: napari_nlfilters._workbench.files.samples:beads
  - id: napari-nlfilters.sample_cameraman
    title: Cameraman with salt and pepper
    python_name: napari_nlfilters._workbench.files.samples:cameraman
  - id: napari-nlfilters.sample_astronaut
    title: Colour photograph with impulses
    python_name: napari_nlfilters._workbench.files.samples:astronaut
  - id: napari-nlfilters.sample_book
    title: 'Scanned book: a PDF with three crooked pages, a photograph and a pale
      stamp'
    python_name: napari_nlfilters._workbench.files.samples:book
  - id: napari-nlfilters.sample_page
    title: Scanned page with a shadow and dust
    python_name: napari_nlfilters._workbench.files.samples:page
  - id: napari-nlfilters.sample_disks
    title: Disk phantom with Gaussian noise and impulses
    python_name: napari_nlfilters._workbench.files.samples:disks
  - id: napari-nlfilters.median
    title: Median
    python_name: napari_nlfilters._widgets.menu:open_median
  - id: napari-nlfilters.rank_filter
    title: Rank filter
    python_name: napari_nlfilters._widgets.menu:open_rank_filter
  - id: napari-nlfilters.percentile
    title: Percentile
    python_name: napari_nlfilters._widgets.menu:open_percentile
  - id: napari-nlfilters.minimum
    title: Minimum
    python_name: napari_nlfilters._widgets.menu:open_minimum
  - id: napari-nlfilters.maximum
    title: Maximum
    python_name: napari_nlfilters._widgets.menu:open_maximum
  - id: napari-nlfilters.weighted_median
    title: Weighted median
    python_name: napari_nlfilters._widgets.menu:open_weighted_median
  - id: napari-nlfilters.distance_weighted_median
    title: Distance-weighted median
    python_name: napari_nlfilters._widgets.menu:open_distance_weighted_median
  - id: napari-nlfilters.center_weighted_median
    title: Centre-weighted median
    python_name: napari_nlfilters._widgets.menu:open_center_weighted_median
  - id: napari-nlfilters.hybrid_median
    title: Hybrid median
    python_name: napari_nlfilters._widgets.menu:open_hybrid_median
  - id: napari-nlfilters.maximum_likelihood
    title: Maximum likelihood
    python_name: napari_nlfilters._widgets.menu:open_maximum_likelihood
  - id: napari-nlfilters.clean_scan
    title: Clean scan
    python_name: napari_nlfilters._widgets.menu:open_clean_scan
  - id: napari-nlfilters.trimmed_mean
    title: Trimmed mean
    python_name: napari_nlfilters._widgets.menu:open_trimmed_mean
  - id: napari-nlfilters.alpha_trimmed_mean
    title: Alpha-trimmed mean
    python_name: napari_nlfilters._widgets.menu:open_alpha_trimmed_mean
  - id: napari-nlfilters.winsorized_mean
    title: Winsorized mean
    python_name: napari_nlfilters._widgets.menu:open_winsorized_mean
  - id: napari-nlfilters.modified_trimmed_mean
    title: Modified trimmed mean
    python_name: napari_nlfilters._widgets.menu:open_modified_trimmed_mean
  - id: napari-nlfilters.sigma_filter
    title: Sigma filter
    python_name: napari_nlfilters._widgets.menu:open_sigma_filter
  - id: napari-nlfilters.k_nearest_mean
    title: K-nearest mean
    python_name: napari_nlfilters._widgets.menu:open_k_nearest_mean
  - id: napari-nlfilters.symmetric_nearest_mean
    title: Symmetric nearest mean
    python_name: napari_nlfilters._widgets.menu:open_symmetric_nearest_mean
  - id: napari-nlfilters.hybrid_mean_median
    title: Hybrid mean-median
    python_name: napari_nlfilters._widgets.menu:open_hybrid_mean_median
  - id: napari-nlfilters.hybrid_mean_distance_weighted_median
    title: Hybrid mean-distance-weighted median
    python_name: napari_nlfilters._widgets.menu:open_hybrid_mean_distance_weighted_median
  - id: napari-nlfilters.contraharmonic_mean
    title: Contraharmonic mean
    python_name: napari_nlfilters._widgets.menu:open_contraharmonic_mean
  - id: napari-nlfilters.adaptive_median
    title: Adaptive median
    python_name: napari_nlfilters._widgets.menu:open_adaptive_median
  - id: napari-nlfilters.improved_median
    title: Improved median
    python_name: napari_nlfilters._widgets.menu:open_improved_median
  - id: napari-nlfilters.remove_outliers
    title: Remove outliers
    python_name: napari_nlfilters._widgets.menu:open_remove_outliers
  - id: napari-nlfilters.remove_hot_pixels
    title: Remove hot pixels
    python_name: napari_nlfilters._widgets.menu:open_remove_hot_pixels
  - id: napari-nlfilters.switching_median
    title: Switching median
    python_name: napari_nlfilters._widgets.menu:open_switching_median
  - id: napari-nlfilters.remove_impulses
    title: Remove impulses
    python_name: napari_nlfilters._widgets.menu:open_remove_impulses
  - id: napari-nlfilters.fill_missing
    title: Fill missing
    python_name: napari_nlfilters._widgets.menu:open_fill_missing
  - id: napari-nlfilters.bilateral
    title: Bilateral
    python_name: napari_nlfilters._widgets.menu:open_bilateral
  - id: napari-nlfilters.anisotropic_diffusion
    title: Anisotropic diffusion
    python_name: napari_nlfilters._widgets.menu:open_anisotropic_diffusion
  - id: napari-nlfilters.diffusion_steps
    title: Diffusion steps
    python_name: napari_nlfilters._widgets.menu:open_diffusion_steps
  - id: napari-nlfilters.total_variation
    title: Total variation
    python_name: napari_nlfilters._widgets.menu:open_total_variation
  - id: napari-nlfilters.non_local_means
    title: Non-local means
    python_name: napari_nlfilters._widgets.menu:open_non_local_means
  - id: napari-nlfilters.dct_denoise
    title: DCT denoise
    python_name: napari_nlfilters._widgets.menu:open_dct_denoise
  - id: napari-nlfilters.wiener
    title: Wiener
    python_name: napari_nlfilters._widgets.menu:open_wiener
  - id: napari-nlfilters.guided_filter
    title: Guided filter
    python_name: napari_nlfilters._widgets.menu:open_guided_filter
  - id: napari-nlfilters.camera_denoise
    title: Camera denoise
    python_name: napari_nlfilters._widgets.menu:open_camera_denoise
  - id: napari-nlfilters.movie_denoise
    title: Movie denoise
    python_name: napari_nlfilters._widgets.menu:open_movie_denoise
  - id: napari-nlfilters.mean
    title: Mean
    python_name: napari_nlfilters._widgets.menu:open_mean
  - id: napari-nlfilters.weighted_mean
    title: Weighted mean
    python_name: napari_nlfilters._widgets.menu:open_weighted_mean
  - id: napari-nlfilters.gaussian
    title: Gaussian
    python_name: napari_nlfilters._widgets.menu:open_gaussian
  - id: napari-nlfilters.unsharp_mask
    title: Unsharp mask
    python_name: napari_nlfilters._widgets.menu:open_unsharp_mask
  - id: napari-nlfilters.difference_of_gaussians
    title: Difference of Gaussians
    python_name: napari_nlfilters._widgets.menu:open_difference_of_gaussians
  - id: napari-nlfilters.savitzky_golay
    title: "Savitzky\u2013Golay"
    python_name: napari_nlfilters._widgets.menu:open_savitzky_golay
  - id: napari-nlfilters.opening
    title: Opening
    python_name: napari_nlfilters._widgets.menu:open_opening
  - id: napari-nlfilters.closing
    title: Closing
    python_name: napari_nlfilters._widgets.menu:open_closing
  - id: napari-nlfilters.top_hat
    title: Top-hat
    python_name: napari_nlfilters._widgets.menu:open_top_hat
  - id: napari-nlfilters.majority
    title: Majority
    python_name: napari_nlfilters._widgets.menu:open_majority
  - id: napari-nlfilters.variance
    title: Variance
    python_name: napari_nlfilters._widgets.menu:open_variance
  - id: napari-nlfilters.subtract_background
    title: Subtract background
    python_name: napari_nlfilters._widgets.menu:open_subtract_background
  - id: napari-nlfilters.estimate_background
    title: Estimate background
    python_name: napari_nlfilters._widgets.menu:open_estimate_background
  - id: napari-nlfilters.remove_stripes
    title: Remove stripes
    python_name: napari_nlfilters._widgets.menu:open_remove_stripes
  - id: napari-nlfilters.remove_borders
    title: Remove borders
    python_name: napari_nlfilters._widgets.menu:open_remove_borders
  - id: napari-nlfilters.deskew
    title: Deskew
    python_name: napari_nlfilters._widgets.menu:open_deskew
  - id: napari-nlfilters.binarize
    title: Binarize
    python_name: napari_nlfilters._widgets.menu:open_binarize
  - id: napari-nlfilters.whiten_paper
    title: Whiten paper
    python_name: napari_nlfilters._widgets.menu:open_whiten_paper
  - id: napari-nlfilters.remove_specks
    title: Remove specks
    python_name: napari_nlfilters._widgets.menu:open_remove_specks
  - id: napari-nlfilters.descreen
    title: Descreen
    python_name: napari_nlfilters._widgets.menu:open_descreen
  - id: napari-nlfilters.inpaint
    title: Inpaint
    python_name: napari_nlfilters._widgets.menu:open_inpaint
  - id: napari-nlfilters.combine
    title: Combine
    python_name: napari_nlfilters._widgets.menu:open_combine
  - id: napari-nlfilters.correct_flat_field
    title: Correct flat field
    python_name: napari_nlfilters._widgets.menu:open_correct_flat_field
  - id: napari-nlfilters.project
    title: Project
    python_name: napari_nlfilters._widgets.menu:open_project
  - id: napari-nlfilters.bin_pixels
    title: Bin pixels
    python_name: napari_nlfilters._widgets.menu:open_bin_pixels
  - id: napari-nlfilters.crop
    title: Crop
    python_name: napari_nlfilters._widgets.menu:open_crop
  - id: napari-nlfilters.correct_drift
    title: Correct drift
    python_name: napari_nlfilters._widgets.menu:open_correct_drift
  - id: napari-nlfilters.correct_bleaching
    title: Correct bleaching
    python_name: napari_nlfilters._widgets.menu:open_correct_bleaching
  - id: napari-nlfilters.estimate_shading
    title: Estimate shading
    python_name: napari_nlfilters._widgets.menu:open_estimate_shading
  - id: napari-nlfilters.correct_line_shift
    title: Correct line shift
    python_name: napari_nlfilters._widgets.menu:open_correct_line_shift
  - id: napari-nlfilters.frequency_filter
    title: Frequency filter
    python_name: napari_nlfilters._widgets.menu:open_frequency_filter
  - id: napari-nlfilters.homomorphic
    title: Homomorphic
    python_name: napari_nlfilters._widgets.menu:open_homomorphic
  - id: napari-nlfilters.flatten_illumination
    title: Flatten illumination
    python_name: napari_nlfilters._widgets.menu:open_flatten_illumination
  - id: napari-nlfilters.remove_periodic_noise
    title: Remove periodic noise
    python_name: napari_nlfilters._widgets.menu:open_remove_periodic_noise
  - id: napari-nlfilters.wavelet_denoise
    title: Wavelet denoise
    python_name: napari_nlfilters._widgets.menu:open_wavelet_denoise
  - id: napari-nlfilters.anscombe
    title: Anscombe transform
    python_name: napari_nlfilters._widgets.menu:open_anscombe
  - id: napari-nlfilters.inverse_anscombe
    title: Inverse Anscombe transform
    python_name: napari_nlfilters._widgets.menu:open_inverse_anscombe
  - id: napari-nlfilters.equalize_histogram
    title: Equalize histogram
    python_name: napari_nlfilters._widgets.menu:open_equalize_histogram
  - id: napari-nlfilters.adjust_gamma
    title: Adjust gamma
    python_name: napari_nlfilters._widgets.menu:open_adjust_gamma
  - id: napari-nlfilters.adjust_brightness_contrast
    title: Adjust brightness and contrast
    python_name: napari_nlfilters._widgets.menu:open_adjust_brightness_contrast
  - id: napari-nlfilters.threshold
    title: Threshold
    python_name: napari_nlfilters._widgets.menu:open_threshold
  - id: napari-nlfilters.convert
    title: Convert type
    python_name: napari_nlfilters._widgets.menu:open_convert
  - id: napari-nlfilters.add_gaussian_noise
    title: Add Gaussian noise
    python_name: napari_nlfilters._widgets.menu:open_add_gaussian_noise
  - id: napari-nlfilters.add_uniform_noise
    title: Add uniform noise
    python_name: napari_nlfilters._widgets.menu:open_add_uniform_noise
  - id: napari-nlfilters.add_salt_and_pepper
    title: Add salt and pepper
    python_name: napari_nlfilters._widgets.menu:open_add_salt_and_pepper
  - id: napari-nlfilters.add_impulse_noise
    title: Add impulse noise
    python_name: napari_nlfilters._widgets.menu:open_add_impulse_noise
  - id: napari-nlfilters.add_poisson_noise
    title: Add Poisson noise
    python_name: napari_nlfilters._widgets.menu:open_add_poisson_noise
  - id: napari-nlfilters.add_speckle_noise
    title: Add speckle noise
    python_name: napari_nlfilters._widgets.menu:open_add_speckle_noise
  - id: napari-nlfilters.add_periodic_noise
    title: Add periodic noise
    python_name: napari_nlfilters._widgets.menu:open_add_periodic_noise
  - id: napari-nlfilters.read
    title: Open an image
    python_name: napari_nlfilters._workbench.files.reader:get_reader
  - id: napari-nlfilters.write_tiff
    title: Save as TIFF for ImageJ
    python_name: napari_nlfilters._widgets.writers:write_tiff
  - id: napari-nlfilters.write_ome_tiff
    title: Save as OME-TIFF
    python_name: napari_nlfilters._widgets.writers:write_ome_tiff
  - id: napari-nlfilters.write_ome_zarr
    title: Save as OME-Zarr
    python_name: napari_nlfilters._widgets.writers:write_ome_zarr
  - id: napari-nlfilters.write_png
    title: Save as PNG
    python_name: napari_nlfilters._widgets.writers:write_png
  - id: napari-nlfilters.write_pdf
    title: Save as PDF
    python_name: napari_nlfilters._widgets.writers:write_pdf
  readers:
  - command: napari-nlfilters.read
    filename_patterns:
    - '*.tif'
    - '*.tiff'
    - '*.btf'
    - '*.lsm'
    - '*.stk'
    - '*.svs'
    - '*.ndpi'
    - '*.scn'
    - '*.qptiff'
    - '*.tf2'
    - '*.tf8'
    - '*.zarr'
    - '*.png'
    - '*.apng'
    - '*.jpg'
    - '*.jpeg'
    - '*.gif'
    - '*.npy'
    - '*.webp'
    - '*.jp2'
    - '*.j2k'
    - '*.j2c'
    - '*.jpf'
    - '*.jpx'
    - '*.czi'
    - '*.nd2'
    - '*.mrc'
    - '*.mrcs'
    - '*.map'
    - '*.rec'
    - '*.st'
    - '*.lif'
    - '*.bmp'
    - '*.pbm'
    - '*.pgm'
    - '*.ppm'
    - '*.pnm'
    - '*.pdf'
    accepts_directories: true
  writers:
  - command: napari-nlfilters.write_tiff
    display_name: TIFF for ImageJ
    layer_types:
    - image*
    - labels*
    filename_extensions:
    - .tif
    - .tiff
  - command: napari-nlfilters.write_ome_tiff
    display_name: OME-TIFF
    layer_types:
    - image*
    - labels*
    filename_extensions:
    - .ome.tif
    - .ome.tiff
    - .ome.btf
  - command: napari-nlfilters.write_ome_zarr
    display_name: OME-Zarr
    layer_types:
    - image*
    - labels*
    filename_extensions:
    - .ome.zarr
    - .zarr
  - command: napari-nlfilters.write_png
    display_name: PNG
    layer_types:
    - image*
    - labels*
    filename_extensions:
    - .png
  - command: napari-nlfilters.write_pdf
    display_name: PDF
    layer_types:
    - image*
    - labels*
    filename_extensions:
    - .pdf
  widgets:
  - command: napari-nlfilters.filter_dock
    display_name: Filter
  - command: napari-nlfilters.chain_dock
    display_name: Chain
  - command: napari-nlfilters.inspect_dock
    display_name: Inspect
  - command: napari-nlfilters.compare_dock
    display_name: Compare
  sample_data:
  - command: napari-nlfilters.sample_experiment
    key: experiment
    display_name: 'Experiment: a folder of stacks, with dark and flat frames'
  - command: napari-nlfilters.sample_movie
    key: movie
    display_name: Time-lapse that drifts and fades, in which one cell lights up
  - command: napari-nlfilters.sample_tissue
    key: tissue
    display_name: Stained tissue, 16-bit, with shot noise and hot pixels
  - command: napari-nlfilters.sample_beads
    key: beads
    display_name: Beads in 3-D, 16-bit, with shot noise
  - command: napari-nlfilters.sample_cameraman
    key: cameraman
    display_name: Cameraman with salt and pepper
  - command: napari-nlfilters.sample_astronaut
    key: astronaut
    display_name: Colour photograph with impulses
  - command: napari-nlfilters.sample_book
    key: book
    display_name: 'Scanned book: a PDF with three crooked pages, a photograph and
      a pale stamp'
  - command: napari-nlfilters.sample_page
    key: page
    display_name: Scanned page with a shadow and dust
  - command: napari-nlfilters.sample_disks
    key: disks
    display_name: Disk phantom with Gaussian noise and impulses
  submenus:
  - id: napari-nlfilters.remove_noise_and_keep_edges
    label: Remove noise and keep edges
  - id: napari-nlfilters.remove_hot_pixels_and_specks
    label: Remove hot pixels and specks
  - id: napari-nlfilters.even_out_background_and_lighting
    label: Even out background and lighting
  - id: napari-nlfilters.remove_stripes_and_patterns
    label: Remove stripes and patterns
  - id: napari-nlfilters.blur_or_sharpen
    label: Blur or sharpen
  - id: napari-nlfilters.adjust_brightness
    label: Adjust brightness
  - id: napari-nlfilters.clean_scanned_pages
    label: Clean scanned pages
  - id: napari-nlfilters.calculate_and_convert
    label: Calculate and convert
  - id: napari-nlfilters.other_medians_and_means
    label: Other medians and means
  - id: napari-nlfilters.add_noise_for_tests
    label: Add noise, for tests
  menus:
    napari/layers/filter:
    - command: napari-nlfilters.filter_dock
    - command: napari-nlfilters.chain_dock
    - submenu: napari-nlfilters.remove_noise_and_keep_edges
    - submenu: napari-nlfilters.remove_hot_pixels_and_specks
    - submenu: napari-nlfilters.even_out_background_and_lighting
    - submenu: napari-nlfilters.remove_stripes_and_patterns
    - submenu: napari-nlfilters.blur_or_sharpen
    - submenu: napari-nlfilters.clean_scanned_pages
    - submenu: napari-nlfilters.other_medians_and_means
    napari/layers/measure:
    - command: napari-nlfilters.inspect_dock
    - command: napari-nlfilters.compare_dock
    napari-nlfilters.remove_noise_and_keep_edges:
    - command: napari-nlfilters.dct_denoise
    - command: napari-nlfilters.camera_denoise
    - command: napari-nlfilters.movie_denoise
    - command: napari-nlfilters.median
    - command: napari-nlfilters.non_local_means
    - command: napari-nlfilters.bilateral
    - command: napari-nlfilters.total_variation
    - command: napari-nlfilters.wavelet_denoise
    - command: napari-nlfilters.anisotropic_diffusion
    - command: napari-nlfilters.guided_filter
    - command: napari-nlfilters.wiener
    napari-nlfilters.remove_hot_pixels_and_specks:
    - command: napari-nlfilters.remove_hot_pixels
    - command: napari-nlfilters.remove_outliers
    - command: napari-nlfilters.remove_impulses
    - command: napari-nlfilters.adaptive_median
    - command: napari-nlfilters.switching_median
    - command: napari-nlfilters.improved_median
    - command: napari-nlfilters.fill_missing
    - command: napari-nlfilters.inpaint
    napari-nlfilters.even_out_background_and_lighting:
    - command: napari-nlfilters.subtract_background
    - command: napari-nlfilters.correct_flat_field
    - command: napari-nlfilters.estimate_shading
    - command: napari-nlfilters.flatten_illumination
    - command: napari-nlfilters.top_hat
    - command: napari-nlfilters.estimate_background
    - command: napari-nlfilters.homomorphic
    napari-nlfilters.remove_stripes_and_patterns:
    - command: napari-nlfilters.remove_stripes
    - command: napari-nlfilters.remove_periodic_noise
    napari-nlfilters.blur_or_sharpen:
    - command: napari-nlfilters.gaussian
    - command: napari-nlfilters.mean
    - command: napari-nlfilters.unsharp_mask
    - command: napari-nlfilters.difference_of_gaussians
    - command: napari-nlfilters.frequency_filter
    - command: napari-nlfilters.weighted_mean
    - command: napari-nlfilters.savitzky_golay
    napari/layers/register:
    - command: napari-nlfilters.correct_drift
    - command: napari-nlfilters.correct_line_shift
    napari/layers/transform:
    - command: napari-nlfilters.crop
    - command: napari-nlfilters.bin_pixels
    napari/layers/project:
    - command: napari-nlfilters.project
    napari/layers/data:
    - submenu: napari-nlfilters.adjust_brightness
    - submenu: napari-nlfilters.calculate_and_convert
    - submenu: napari-nlfilters.add_noise_for_tests
    napari-nlfilters.adjust_brightness:
    - command: napari-nlfilters.correct_bleaching
    - command: napari-nlfilters.adjust_brightness_contrast
    - command: napari-nlfilters.adjust_gamma
    - command: napari-nlfilters.equalize_histogram
    napari/layers/segment:
    - command: napari-nlfilters.threshold
    - command: napari-nlfilters.opening
    - command: napari-nlfilters.closing
    - command: napari-nlfilters.minimum
    - command: napari-nlfilters.maximum
    - command: napari-nlfilters.majority
    napari-nlfilters.clean_scanned_pages:
    - command: napari-nlfilters.binarize
    - command: napari-nlfilters.whiten_paper
    - command: napari-nlfilters.deskew
    - command: napari-nlfilters.remove_borders
    - command: napari-nlfilters.remove_specks
    - command: napari-nlfilters.descreen
    - command: napari-nlfilters.clean_scan
    napari-nlfilters.calculate_and_convert:
    - command: napari-nlfilters.combine
    - command: napari-nlfilters.convert
    - command: napari-nlfilters.variance
    - command: napari-nlfilters.anscombe
    - command: napari-nlfilters.inverse_anscombe
    napari-nlfilters.other_medians_and_means:
    - command: napari-nlfilters.percentile
    - command: napari-nlfilters.rank_filter
    - command: napari-nlfilters.weighted_median
    - command: napari-nlfilters.distance_weighted_median
    - command: napari-nlfilters.center_weighted_median
    - command: napari-nlfilters.hybrid_median
    - command: napari-nlfilters.sigma_filter
    - command: napari-nlfilters.trimmed_mean
    - command: napari-nlfilters.alpha_trimmed_mean
    - command: napari-nlfilters.winsorized_mean
    - command: napari-nlfilters.modified_trimmed_mean
    - command: napari-nlfilters.k_nearest_mean
    - command: napari-nlfilters.symmetric_nearest_mean
    - command: napari-nlfilters.hybrid_mean_median
    - command: napari-nlfilters.hybrid_mean_distance_weighted_median
    - command: napari-nlfilters.contraharmonic_mean
    - command: napari-nlfilters.maximum_likelihood
    - command: napari-nlfilters.diffusion_steps
    napari-nlfilters.add_noise_for_tests:
    - command: napari-nlfilters.add_gaussian_noise
    - command: napari-nlfilters.add_poisson_noise
    - command: napari-nlfilters.add_salt_and_pepper
    - command: napari-nlfilters.add_impulse_noise
    - command: napari-nlfilters.add_speckle_noise
    - command: napari-nlfilters.add_uniform_noise
    - command: napari-nlfilters.add_periodic_noise
