"""Tables in Markdown, printed as their rows arrive."""


def print_row(texts: list[str]) -> None:
    print("| " + " | ".join(texts) + " |", flush=True)


def print_header(names: list[str]) -> None:
    print()
    print_row(names)
    print("|" + "---|" * len(names))
