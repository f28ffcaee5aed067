# nooelint: oelint.var.mandatoryvar.HOMEPAGE
SUMMARY = "Man-overboard alarm and relay"
DESCRIPTION = "Hears man-overboard beacons on VHF and relays them by BeiDou and MQTT."
SECTION = "net"
LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://LICENSE;md5=9f96a562d5a28fb3a4fc81cfb637822e"

PV = "${@mobridge.cargo.version(d.getVar('MOBRIDGE_SOURCE'))}"
PV[vardepvalue] = "${PV}"

CARGO_WORKSPACE = "${MOBRIDGE_SOURCE}"
CARGO_WORKSPACE_FILES = "LICENSE config"

inherit cargo_workspace systemd useradd

# Without the feature `demo`, no simulator reaches a vessel.
CARGO_BUILD_FLAGS += "-p mobridge --no-default-features"
BUILD_MODE = "--profile dist"
BUILD_DIR = "dist"
# The build strips the program itself, and keeps the symbols in mobridge-dbg.
export CARGO_PROFILE_DIST_STRIP = "false"

SYSTEMD_SERVICE:${PN} = "mobridge.service"

# The numbers are fixed, because /data outlives the root file system.
USERADD_PACKAGES = "${PN}"
GROUPADD_PARAM:${PN} = "--system --gid 800 mobridge; --system --gid 801 spi; --system --gid 802 gpio"
USERADD_PARAM:${PN} = "--system --uid 800 --gid mobridge --no-create-home --home-dir / --shell /sbin/nologin mobridge"

do_install:append() {
    install -D -m 0644 ${S}/config/mobridge.service ${D}${systemd_system_unitdir}/mobridge.service
    install -D -m 0644 ${S}/config/70-mobridge.rules ${D}${nonarch_base_libdir}/udev/rules.d/70-mobridge.rules

    # A box that has no configuration yet shows its page, which says so.
    install -d ${D}${datadir}/mobridge
    sed 's/^listen = "127.0.0.1:/listen = "0.0.0.0:/' ${S}/config/mobridge.toml > ${D}${datadir}/mobridge/factory.toml
}

RDEPENDS:${PN} += "ca-certificates"
