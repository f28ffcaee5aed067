# nooelint: oelint.var.mandatoryvar.HOMEPAGE
SUMMARY = "Man-overboard alarm and relay"
DESCRIPTION = "Hears man-overboard beacons on VHF and relays them by BeiDou and MQTT."
SECTION = "net"
# Ours is MIT. The rest come with the crates that are linked, and with Rust's library.
LICENSE = "Apache-2.0 & BSD-3-Clause & ISC & MIT & MPL-2.0 & Unicode-3.0"
LIC_FILES_CHKSUM = "file://LICENSE;md5=9f96a562d5a28fb3a4fc81cfb637822e"

PV = "${@mobridge.cargo.version(d.getVar('MOBRIDGE_SOURCE'))}"
PV[vardepvalue] = "${PV}"

CARGO_WORKSPACE = "${MOBRIDGE_SOURCE}"
CARGO_WORKSPACE_FILES = "LICENSE config packaging/licences.py"

inherit cargo_workspace systemd useradd

# Without the feature `demo`, no simulator reaches a vessel.
MOBRIDGE_FEATURES = "--no-default-features"
CARGO_BUILD_FLAGS += "-p mobridge ${MOBRIDGE_FEATURES}"
BUILD_MODE = "--profile dist"
BUILD_DIR = "dist"
# The build strips the program itself, and keeps the symbols in mobridge-dbg.
export CARGO_PROFILE_DIST_STRIP = "false"

SYSTEMD_SERVICE:${PN} = "mobridge.service"

# The numbers are fixed, because /data outlives the root file system.
USERADD_PACKAGES = "${PN}"
GROUPADD_PARAM:${PN} = "--system --gid 800 mobridge; --system --gid 801 spi; --system --gid 802 gpio"
USERADD_PARAM:${PN} = "--system --uid 800 --gid mobridge --no-create-home --home-dir / --shell /sbin/nologin mobridge"

do_compile:append() {
    python3 ${S}/packaging/licences.py --target ${RUST_HOST_SYS} ${MOBRIDGE_FEATURES} > ${B}/copyright
}

do_install:append() {
    install -D -m 0644 ${S}/config/mobridge.service ${D}${systemd_system_unitdir}/mobridge.service
    install -D -m 0644 ${S}/config/70-mobridge.rules ${D}${nonarch_base_libdir}/udev/rules.d/70-mobridge.rules

    # A box that has no configuration yet shows its page, which says so.
    install -d ${D}${datadir}/mobridge
    sed 's/^listen = "127.0.0.1:/listen = "0.0.0.0:/' ${S}/config/mobridge.toml > ${D}${datadir}/mobridge/factory.toml

    # Not in the folder for documents, which the image leaves out.
    install -m 0644 ${B}/copyright ${D}${datadir}/mobridge/copyright
}

RDEPENDS:${PN} += "ca-certificates"
