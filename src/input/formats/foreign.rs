//! Naming the formats that get mistaken for FASTA or FASTQ.

/// The first bytes of each, what it is, and what to do.
const SIGNATURES: &[(&[&[u8]], &str)] = &[
    (&[b"LOCUS "], "a GenBank flat file; export it as FASTA"),
    (&[b"ID   "], "an EMBL or UniProt flat file; export it as FASTA"),
    (&[b"@HD\t", b"@SQ\t", b"@RG\t", b"@PG\t", b"@CO\t"], SAM),
    (&[b"CRAM"], "a CRAM file; pipe it through `samtools view -u`, which makes BAM of it"),
    (&[b"\x43\x27\x41\x1a", b"\x1a\x41\x27\x43"], "a 2bit file; convert it with `twoBitToFa`"),
    (&[b"NCBI.sra"], "an SRA archive; convert it with `fasterq-dump`"),
    (&[b"\x8bPOD", b"\x89HDF"], "raw signal (POD5 or FAST5); call its bases first"),
    (&[b"ABIF"], "an ABI trace; export it as FASTA or FASTQ"),
    (&[b"##fileformat=VCF"], "a VCF file, which holds variants and no sequences"),
    (&[b"##gff"], "a GFF file; give the FASTA file that it describes"),
    (&[b"CLUSTAL", b"# STOCKHOLM", b"#NEXUS"], "an alignment; export it as FASTA"),
    (&[b"PK\x03\x04"], "a zip archive or an office document; unpack it, or save it as plain text"),
    (
        &[b"7z\xbc\xaf", b"Rar!", b"\x04\x22\x4d\x18", b"\x1f\x9d"],
        "a 7z, RAR, LZ4 or .Z archive; unpack it first",
    ),
    (&[b"{\\rtf", b"\xd0\xcf\x11\xe0", b"%PDF"], "a word processor's document; save it as plain text"),
    (&[b"\xff\xfe\0\0", b"\0\0\xfe\xff"], "UTF-32 text; save it as UTF-8"),
    (&[b"<"], "an HTML or XML page, perhaps the error page of a failed download"),
    (&[b"version https://git-lfs"], "a Git LFS pointer; run `git lfs pull`"),
    (&[b"\x89SUFFLOW"], "a sufflow index, which can only be given to -x, as an uncompressed regular file"),
];

const SAM: &str = "a SAM file; pipe it through `samtools view -u`, which makes BAM of it";

/// What a file is, if its first bytes show that it is not FASTA or FASTQ.
pub(crate) fn identify(head: &[u8]) -> Option<String> {
    let text = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(head).trim_ascii_start();
    let first_line = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let signed = SIGNATURES.iter().find(|(starts, _)| starts.iter().any(|start| text.starts_with(start)));
    let what = match signed {
        Some((_, what)) => what,
        None if matches!(text.first(), Some(b'>' | b'@' | b';' | b'#')) => return None,
        None if head.get(257..262) == Some(b"ustar") => "a tar archive; unpack it, or pipe in `tar -xO`",
        None if memchr::memchr_iter(b'\t', first_line).count() >= 10 => SAM,
        None => return None,
    };
    Some(format!("not FASTA or FASTQ: this is {what}"))
}
