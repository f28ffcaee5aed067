SUMMARY = "The mobridge appliance"
DESCRIPTION = "A read-only root file system for either slot, and the disk image that holds both."
LICENSE = "MIT"

inherit core-image

# No feature here allows a login with a password, or without one.
IMAGE_FEATURES += "read-only-rootfs ssh-server-dropbear"
IMAGE_LINGUAS = ""
IMAGE_INSTALL = "\
    kernel-image \
    kernel-modules \
    mobridge-system \
    packagegroup-core-boot \
    u-boot-env \
"
# It would mark any slot good that boots.
BAD_RECOMMENDATIONS += "rauc-mark-good"

# Every package's licences, in /usr/share/common-licenses.
COPY_LIC_MANIFEST = "1"
COPY_LIC_DIRS = "1"

IMAGE_FSTYPES = "ext4 wic.bz2 wic.bmap"
# KiB: a slot.
IMAGE_ROOTFS_MAXSIZE = "1048576"

WKS_FILE = "mobridge.wks"
# The disk image's root must be the same as a bundle's.
WIC_CREATE_EXTRA_ARGS += "--no-fstab-update"
IMAGE_BOOT_FILES:append = " mobridge.toml.example;mobridge/mobridge.toml.example"
do_image_wic[depends] += "rpi-config:do_deploy rpi-u-boot-scr:do_deploy"

ROOTFS_POSTPROCESS_COMMAND:append = " mobridge_close_logins mobridge_check_rootfs"

mobridge_close_logins() {
    printf '%s\n' 'DROPBEAR_EXTRA_ARGS="-s"' 'DROPBEAR_RSAKEY_DIR=/data/ssh' \
        > ${IMAGE_ROOTFS}${sysconfdir}/default/dropbear
}

mobridge_check_rootfs() {
    if grep -q '^[^:]*:\([^*!]\|:\)' ${IMAGE_ROOTFS}${sysconfdir}/shadow; then
        bbfatal "An account has a password, or needs none."
    fi
    if [ -e ${IMAGE_ROOTFS}${systemd_system_unitdir}/rauc-mark-good.service ]; then
        bbfatal "rauc-mark-good is installed, and would pass a slot that fails its health check."
    fi
}
