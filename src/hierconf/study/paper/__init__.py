"""The experiments of Dunn, Wasserman and Ramdas, behind `hierconf reproduce`."""
