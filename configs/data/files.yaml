# Unlabelled files for the autoencoder.
_target_: phasenet.training.windows.FileWindows
folder: ??? # or a list of folders
read: {} # options of phasenet.read, as +data.read.reference_mhz=127.7
window: ${model.arguments.window}
batch_size: 64
batches: 600
reuse: 1
added_slope: 5 # deviation of the p1 added to each showing, degrees a ppm
validation_batches: 4
background: false
