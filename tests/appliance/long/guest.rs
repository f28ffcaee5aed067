//! The image's system in a QEMU guest: systemd on our real units and rules, our system.conf
//! unchanged, and verity bundles. It is Debian for a PC, with an SD card and a USB stick.
//!
//! The guest's checks are in `guest/checks`.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};

use mobridge_tests::{mobridge, project};

use crate::bundle::{Bundle, make_keys, make_root, tampered};
use crate::package::pack_and_unpack;
use crate::{assert_has, layer, on_the_image, read, sart_alert, shell, tool, write};

const CONFIGURATION: &str = "
vessel = { mmsi = 412000001 }
update = { server = 'http://127.0.0.1:8000' }
radio = [{ channel = 'ais1', spi = '/dev/spidev0.0' }]
input = [
    { name = 'udp', url = 'udp://127.0.0.1:10110', silence_s = 0 },
    { name = 'uart', url = 'serial:///dev/ttyS1', silence_s = 0 },
    { name = 'usb', url = 'serial:///dev/ttyUSB0' },
    { name = 'gpio', url = 'serial:///dev/gpiochip0' },
    { name = 'barred', url = 'serial:///dev/barred' },
]";

fn prepare(folder: &Path) {
    fs::rename(
        pack_and_unpack(mobridge().get_program().as_ref(), folder),
        folder.join("mobridge.deb"),
    )
    .unwrap();
    make_keys(&folder.join("keys"));
    make_root(&folder.join("first.ext4"), "0.1.0+1");
    let verity = |version| Bundle { format: "verity", ..Bundle::of(version) };
    verity("0.2.0+1").make(folder, "second");
    tampered(&verity("0.3.0+1").make(folder, "third"), "changed.raucb");
    Bundle::of("0.3.0+1").make(folder, "plain");
    write(folder.join("sart.nmea"), sart_alert());
    write(folder.join("mobridge.toml"), CONFIGURATION);
    write(folder.join("defaults"), "BOOT_ORDER=A B\nBOOT_A_LEFT=8\nBOOT_B_LEFT=9\n");

    let (guest, host, usr) = (project("tests/appliance/guest"), tool("host"), on_the_image(""));
    let system = layer("recipes-core/rauc/files/system.conf");
    let copies = layer("recipes-bsp/u-boot/files/fw_env.config");
    shell(
        folder,
        &format!(
            r#"cp -R {usr:?} usr; cp {system:?} {copies:?} {guest:?}/checks .
            sed 's#/dev/##' fw_env.config >host.config

            truncate -s 128M mmcblk0 stick
            printf 'start=8192,size=16M,type=c\nsize=16M\nsize=16M\nsize=64M\n' | sfdisk -q mmcblk0
            fw_setenv -c host.config --defenv defaults saved yes
            mformat -i mmcblk0@@4M -T 32768 ::; mmd -i mmcblk0@@4M ::mobridge
            mcopy -i mmcblk0@@4M mobridge.toml ::mobridge/
            for at in 20 36; do dd if=first.ext4 of=mmcblk0 bs=1M seek=$at conv=notrunc; done
            mkfs.ext4 -qF -E offset=$((52 << 20)) mmcblk0 64M
            mformat -i stick ::; mcopy -i stick second.raucb ::

            version=$(ls {host:?}/lib/modules | sort -V | tail -1)
            cp {host:?}/boot/vmlinuz-$version kernel
            [ -e {host:?}/lib/modules/$version/modules.dep ] || depmod -b {host:?} $version
            mkdir -p early/bin early/modules early/dev; cp /bin/busybox early/bin; cp {guest:?}/init early
            modprobe -a -d {host:?} -S $version --show-depends \
                virtio_pci 9pnet_virtio 9p overlay sdhci_pci mmc_block ext4 |
                awk '$1 == "insmod" && !seen[$2]++ {{ print 100 + NR, $2 }}' |
                while read -r rank module; do cp "$module" early/modules/$rank.ko; done
            (cd early; find . | cpio --quiet -o -H newc) >initrd"#
        ),
    );
}

/// One boot, which must pass `checks` and then restart by itself.
fn boot(folder: &Path, slot: &str, checks: &str) {
    let host = tool("host");
    let mut qemu = Command::new("timeout");
    qemu.arg("2400").arg(host.join("usr/bin/qemu-system-x86_64"));
    for firmware in ["usr/share/qemu", "usr/share/seabios"] {
        qemu.arg("-L").arg(host.join(firmware));
    }
    let modules = host.join("lib/modules");
    for (tag, path) in [("usr", Path::new("/usr")), ("modules", &modules), ("test", folder)] {
        let share = format!("local,path={},mount_tag={tag}", path.display());
        qemu.arg("-virtfs").arg(share + ",readonly=on,security_model=none,multidevs=remap");
    }
    // With -icount, a busy host does not run down the guest's timeouts.
    let machine = "-icount shift=1 -m 1024 -nodefaults -display none -no-reboot \
        -rtc base=2001-01-01 -serial stdio -serial null -kernel kernel -initrd initrd \
        -drive if=none,id=card,format=raw,file=mmcblk0 -device sdhci-pci -device sd-card,drive=card \
        -drive if=none,id=stick,format=raw,file=stick -device qemu-xhci -device usb-storage,drive=stick";
    let arguments = "console=ttyS0 loglevel=1 panic=1 systemd.show_status=no systemd.clock_usec=978307200000000";
    let console = folder.join("console");
    let status = qemu
        .args(machine.split_whitespace())
        .args(["-append", &format!("{arguments} rauc.slot={slot} checks={checks}")])
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(File::create(&console).unwrap())
        .status();
    let console = read(console);
    println!("== {checks}\n{console}");
    assert!(status.unwrap().success() && !console.contains("FAILED"));
    assert_has(&console, "PASSED");
    assert_has(&console, "reboot: Restarting system");
}

#[test]
#[ignore = "long: tests/run --full"]
fn a_box_updates_from_a_stick_and_the_shore_and_outlasts_a_hang_and_the_loss_of_data() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    prepare(folder);
    boot(folder, "A", "install_on_a_box_that_does_not_know_the_date");
    boot(folder, "B", "confirm_and_take_an_order_from_the_shore");
    shell(
        folder,
        "cp mmcblk0 on-trial; dd if=/dev/zero of=mmcblk0 bs=1M seek=52 count=64 conv=notrunc",
    );
    boot(folder, "A", "raise_the_alarm_with_data_destroyed_and_then_go_back");
    assert_eq!(shell(folder, "fw_printenv -c host.config -n BOOT_ORDER"), "B\n");
    shell(folder, "mv on-trial mmcblk0");
    boot(folder, "A", "leave_a_slot_whose_program_cannot_run");
}
