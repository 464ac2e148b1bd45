import sys

from coppertune.cli.display import Lines, display


def test_a_pipe_gets_plain_lines_now_and_then(capsys):
    now = 0
    lines = Lines(lambda: now)
    for now in range(0, 70, 10):
        lines.advance("[a]", now / 200, None)
    lines.advance("[a]", 1.0, None)
    lines.say("[/done]")
    out, err = capsys.readouterr()
    assert out == "[/done]\n"
    assert err == "[a]: 15 %, 2 min 50 s left\n[a]: 30 %, 2 min 20 s left\n"


def test_a_terminal_gets_a_bar_with_the_time_left(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    with display() as progress:
        progress.advance("[/my] board", 0.25, 4000)
        progress.say("[red]:x:")
    shown = capsys.readouterr().err
    assert all(words in shown for words in ("[/my] board", "25 %", "1 h 6 min left", "[red]:x:"))
