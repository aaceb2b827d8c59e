"""A request that the app turns down."""


class Refusal(Exception):
    """An error for the page. Each problem is a text, or a message as `messages.message` makes them."""

    def __init__(self, *problems: str | dict[str, object], code: str, status: int = 409) -> None:
        super().__init__(*problems)
        self.code = code
        self.status = status
        self.problems = [{"text": problem} if isinstance(problem, str) else problem for problem in problems]
